import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { Server, ServerCredentials } from '@grpc/grpc-js';
import { decodeRequest } from '../examples/demo/decode-otlp.js';

const METHOD = '/opentelemetry.proto.collector.logs.v1.LogsService/Export';
const asIs = (bytes) => bytes;

/** Takes OTLP over HTTP and gRPC on loopback. It decodes only when asked, so as not to compete with the sender. */
export async function startOtlpReceiver() {
  const bodies = [];
  const http = createServer(async (request, response) => response.end(void bodies.push(await buffer(request))));
  await once(http.listen(0, '127.0.0.1'), 'listening');
  const grpc = new Server();
  const take = ({ request }, done) => bodies.push(request) && done(null, Buffer.alloc(0));
  grpc.register(METHOD, take, asIs, asIs, 'unary');
  const grpcPort = await promisify(grpc.bindAsync).call(grpc, '127.0.0.1:0', ServerCredentials.createInsecure());
  const count = (body) => decodeRequest({ 'content-type': 'application/x-protobuf' }, body).length;
  return {
    urls: { HTTP: `http://127.0.0.1:${http.address().port}/v1/logs`, gRPC: `http://127.0.0.1:${grpcPort}` },
    /** The records that have arrived since the last call. */
    takeCount: () => bodies.splice(0).reduce((sum, body) => sum + count(body), 0),
    close() {
      http.close();
      grpc.forceShutdown();
    },
  };
}
