import { percentDecoded } from '../../options/environment.js';
import { builtIn } from '../../platform/built-in.js';
import { MAX_REPLY_BYTES, type ReadReply } from './http-types.js';
import type { Message } from './wire/connection.js';

/** A flag for compression, then the message's length. */
const PREFIX_BYTES = 5;
/** Headers that are shared with HTTP exporters may hold these, which HTTP/2 forbids or which would be untrue. */
const NOT_METADATA =
  /^(connection|keep-alive|proxy-connection|transfer-encoding|upgrade|http2-settings|content-(length|encoding))$/;

// biome-ignore format: by number
const STATUSES = [
  'OK', 'CANCELLED', 'UNKNOWN', 'INVALID_ARGUMENT', 'DEADLINE_EXCEEDED', 'NOT_FOUND', 'ALREADY_EXISTS',
  'PERMISSION_DENIED', 'RESOURCE_EXHAUSTED', 'FAILED_PRECONDITION', 'ABORTED', 'OUT_OF_RANGE', 'UNIMPLEMENTED',
  'INTERNAL', 'UNAVAILABLE', 'DATA_LOSS', 'UNAUTHENTICATED',
] as const;

export type GrpcStatus = (typeof STATUSES)[number];

/** How a unary call ended. */
export interface GrpcReply {
  readonly status: GrpcStatus;
  readonly explanation: string;
  /** A `google.rpc.Status`, or nothing. */
  readonly details: Uint8Array;
  /** The reply's message; empty if there is none that can be read. */
  readonly message: Uint8Array;
}

/** Whether this runtime has HTTP/2. */
export function canSpeakGrpc(): boolean {
  try {
    return typeof builtIn('http2').connect === 'function';
  } catch {
    return false;
  }
}

/** The request of a unary call. It has no `grpc-timeout`: the sender cancels a call that takes too long. */
export function grpcMessage(metadata: Readonly<Record<string, string>>, content: Uint8Array, isGzip: boolean): Message {
  const prefix = Buffer.alloc(PREFIX_BYTES);
  prefix[0] = isGzip ? 1 : 0;
  prefix.writeUInt32BE(content.length, 1);
  const allowed = Object.entries(metadata)
    .filter(([name]) => !NOT_METADATA.test(name))
    .map(([name, value]) => [name === 'host' ? ':authority' : name, value.trim()]);
  const headers = {
    ...Object.fromEntries(allowed),
    'content-type': 'application/grpc',
    te: 'trailers',
    'grpc-accept-encoding': 'gzip',
    ...(isGzip && { 'grpc-encoding': 'gzip' }),
  };
  return { method: 'POST', headers, body: Buffer.concat([prefix, content]) };
}

function unframed(body: Uint8Array): Uint8Array {
  const content = body.subarray(PREFIX_BYTES);
  try {
    return body[0] === 1 ? builtIn('zlib').gunzipSync(content, { maxOutputLength: MAX_REPLY_BYTES }) : content;
  } catch {
    return new Uint8Array();
  }
}

/** Undefined for a reply that has no gRPC status: it broke off, or came from something else on the way. */
export function readGrpcReply({ headers, body }: ReadReply): GrpcReply | undefined {
  if (headers['grpc-status'] === undefined) return undefined;
  return {
    status: STATUSES[Number.parseInt(String(headers['grpc-status']), 10)] ?? 'UNKNOWN',
    explanation: percentDecoded(String(headers['grpc-message'] ?? '')),
    details: Buffer.from(String(headers['grpc-status-details-bin'] ?? ''), 'base64'),
    message: unframed(body),
  };
}
