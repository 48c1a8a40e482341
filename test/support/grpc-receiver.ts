import { type Metadata, Server, ServerCredentials, type ServerOptions, type StatusObject } from '@grpc/grpc-js';
import { onTestFinished } from 'vitest';
import { decodeRequest } from '../../examples/demo/decode-otlp.js';

export type GrpcCall = { metadata: ReturnType<Metadata['getMap']>; body: Buffer; peer: string };

/** A status fails the call, and bytes are its response. Otherwise it succeeds. */
type Answer = Partial<StatusObject> | Buffer | undefined;

interface Settings {
  answer?: (call: GrpcCall, number: number) => Answer | Promise<Answer>;
  credentials?: ServerCredentials;
  options?: ServerOptions;
  /** A gRPC target to listen at, in place of a port of 127.0.0.1. */
  address?: string;
}

const asIs = (bytes: Buffer) => bytes;

const LOGS_SERVICE = {
  Export: {
    path: '/opentelemetry.proto.collector.logs.v1.LogsService/Export',
    requestStream: false,
    responseStream: false,
    requestSerialize: asIs,
    requestDeserialize: asIs,
    responseSerialize: asIs,
    responseDeserialize: asIs,
  },
};

/** An OTLP receiver on @grpc/grpc-js. `records` are those that it accepted. It can stop and start on its port. */
export async function startGrpcReceiver({ answer, credentials, options, address }: Settings = {}) {
  const calls: GrpcCall[] = [];
  const records: ReturnType<typeof decodeRequest> = [];
  const Export = async (given, done) => {
    const call = { metadata: given.metadata.getMap(), body: given.request, peer: given.getPeer() };
    calls.push(call);
    const reply = (await answer?.(call, calls.length)) ?? Buffer.alloc(0);
    if (!Buffer.isBuffer(reply)) return done(reply);
    records.push(...decodeRequest({ 'content-type': 'application/x-protobuf' }, call.body));
    done(null, reply);
  };
  let server: Server;
  const listen = (port: number) =>
    new Promise<number>((resolve, reject) => {
      server = new Server(options);
      server.addService(LOGS_SERVICE, { Export });
      server.bindAsync(
        address ?? `127.0.0.1:${port}`,
        credentials ?? ServerCredentials.createInsecure(),
        (error, bound) => (error ? reject(error) : resolve(bound)),
      );
    });
  const port = await listen(0);
  const kill = () => server.forceShutdown();
  onTestFinished(kill);
  const url = `${credentials ? 'https' : 'http'}://127.0.0.1:${port}`;
  return {
    url,
    port,
    calls,
    records,
    kill,
    /** Sends GOAWAY, and waits for the calls under way. */
    drain: () => new Promise((done) => server.tryShutdown(done)),
    restart: () => listen(port),
    env: { OTEL_EXPORTER_OTLP_ENDPOINT: url, OTEL_EXPORTER_OTLP_PROTOCOL: 'grpc' },
  };
}

/** For a server with this certificate, which may demand a client's that `clientCa` has signed. */
export function tlsCredentials({ cert, key }: { cert: string; key: string }, clientCa?: string) {
  const chain = [{ cert_chain: Buffer.from(cert), private_key: Buffer.from(key) }];
  return ServerCredentials.createSsl(clientCa ? Buffer.from(clientCa) : null, chain, clientCa !== undefined);
}
