import type * as Node from './grpc.js';

/** `fetch` gives no trailers, and no say in the HTTP version. */
export const canSpeakGrpc: typeof Node.canSpeakGrpc = () => false;

export const readGrpcReply: typeof Node.readGrpcReply = () => undefined;
