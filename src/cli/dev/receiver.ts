// OTLP over HTTP and over gRPC. The two differ only in how a message is wrapped and how the outcome is told.
import type { Http2ServerResponse } from 'node:http2';
import { gunzipSync, inflateSync } from 'node:zlib';
import protobuf from 'protobufjs/minimal.js';
import { decodeJson, decodeProtobuf, type Finish } from './decode.js';
import { LOGS, type Message, type Signal, TRACES } from './schema.js';
import { type Exchange, isLocal, Refusal } from './server.js';

const MAX_BODY_BYTES = 16 * 2 ** 20;
/** For the bodies of all requests that are under way. */
const MAX_HELD_BYTES = 4 * MAX_BODY_BYTES;
const GRPC_HEAD_BYTES = 5;

const JSON_TYPE = 'application/json';
const PROTOBUF_TYPE = 'application/x-protobuf';
const GRPC_TYPE = 'application/grpc';

/** Metrics have no signal: they are accepted, so that no SDK complains, and dropped. */
const PATHS = new Map<string, Signal | undefined>([
  ['/v1/logs', LOGS],
  ['/v1/traces', TRACES],
  ['/v1/metrics', undefined],
  ['/opentelemetry.proto.collector.logs.v1.LogsService/Export', LOGS],
  ['/opentelemetry.proto.collector.trace.v1.TraceService/Export', TRACES],
  ['/opentelemetry.proto.collector.metrics.v1.MetricsService/Export', undefined],
]);

const UNPACKERS = new Map([
  ['gzip', gunzipSync],
  ['deflate', inflateSync],
]);

function mediaTypeOf({ request }: Exchange): string {
  const type = (request.headers['content-type'] ?? '').replace(/;.*/, '').trim().toLowerCase();
  return type === `${GRPC_TYPE}+proto` ? GRPC_TYPE : type;
}

function isGrpc(exchange: Exchange): boolean {
  return exchange.request.httpVersionMajor === 2 && mediaTypeOf(exchange) === GRPC_TYPE;
}

function unpacked(body: Buffer, encoding: unknown = 'identity'): Buffer {
  const name = String(encoding).toLowerCase();
  if (name === 'identity' || name === '') return body;
  const unpack = UNPACKERS.get(name);
  if (!unpack) throw new Refusal('unsupported', `the compression must be gzip or deflate, not ${name.slice(0, 20)}`);
  try {
    return unpack(body, { maxOutputLength: MAX_BODY_BYTES });
  } catch (thrown) {
    if ((thrown as NodeJS.ErrnoException).code !== 'ERR_BUFFER_TOO_LARGE')
      throw new Refusal('malformed', `the body is not valid ${name}`);
    throw new Refusal('tooLarge', 'the body is over 16 MiB when decompressed; send less at once');
  }
}

function grpcMessage(body: Buffer, encoding: unknown): Buffer {
  if (body.length < GRPC_HEAD_BYTES || body.readUInt32BE(1) !== body.length - GRPC_HEAD_BYTES)
    throw new Refusal('malformed', 'the body is not one whole gRPC message');
  return unpacked(body.subarray(GRPC_HEAD_BYTES), body[0] === 0 ? undefined : encoding);
}

/** Lets pages on this machine send. Any site that the user visits could otherwise write into the logs. */
function allowOrigin({ request: { headers }, response }: Exchange): void {
  const { origin } = headers;
  if (origin === undefined) return;
  if (!isLocal(origin)) throw new Refusal('forbidden', `only local pages may send, not ${origin.slice(0, 100)}`);
  response.setHeader('access-control-allow-origin', origin);
  // A beacon always goes with credentials.
  response.setHeader('access-control-allow-credentials', 'true');
  response.setHeader('access-control-allow-headers', headers['access-control-request-headers'] ?? 'content-type');
  response.setHeader('access-control-max-age', '600');
}

/** Tells a sender why its request was refused, in the encoding that it used. */
export function refuse(exchange: Exchange, { codes, message }: Refusal): void {
  const { response } = exchange;
  const type = mediaTypeOf(exchange);
  if (isGrpc(exchange)) {
    const status = { 'grpc-status': codes.grpc, 'grpc-message': encodeURIComponent(message) };
    (response as unknown as Http2ServerResponse).stream.respond(
      { 'content-type': type, ...status },
      { endStream: true },
    );
    return;
  }
  if (codes.http === 503) response.setHeader('retry-after', '1');
  if (codes.http === 405) response.setHeader('allow', 'POST, OPTIONS');
  const isProtobuf = type === PROTOBUF_TYPE;
  response.writeHead(codes.http, { 'content-type': isProtobuf ? type : JSON_TYPE });
  // A `google.rpc.Status`.
  if (isProtobuf)
    response.end(protobuf.Writer.create().uint32(8).int32(codes.grpc).uint32(18).string(message).finish());
  else response.end(JSON.stringify({ code: codes.grpc, message }));
}

/** Deals with a request, which `decode` reads. */
export type Take = (signal: Signal, decode: (finish: Finish) => Message) => Promise<void>;

/** Takes OTLP requests, and answers each once `take` has dealt with it. */
export class Receiver {
  private heldBytes = 0;
  /** Requests are decoded in turn, so that those which wait for a slow terminal hold their bodies only. */
  private turn: Promise<unknown> = Promise.resolve();

  constructor(private readonly take: Take) {}

  /** Throws a `Refusal` if the request is wrong. */
  async receive(exchange: Exchange): Promise<void> {
    const { request, response, path } = exchange;
    allowOrigin(exchange);
    if (!PATHS.has(path)) throw new Refusal('notFound', 'OTLP goes to /v1/logs, /v1/traces or /v1/metrics');
    if (request.method === 'OPTIONS') return void response.writeHead(204).end();
    if (request.method !== 'POST') throw new Refusal('wrongMethod', 'OTLP is sent with POST');
    const type = mediaTypeOf(exchange);
    if (type !== JSON_TYPE && type !== PROTOBUF_TYPE && !isGrpc(exchange))
      throw new Refusal('unsupported', `the content type must be ${PROTOBUF_TYPE} or ${JSON_TYPE}`);
    const held = { bytes: 0 };
    try {
      const body = await this.bodyOf(exchange, held);
      const signal = PATHS.get(path);
      if (signal) {
        const taken = this.turn.then(() => this.take(signal, (finish) => this.decode(exchange, signal, body, finish)));
        this.turn = taken.catch(() => {});
        await taken;
      }
    } finally {
      this.heldBytes -= held.bytes;
    }
    if (isGrpc(exchange)) response.addTrailers({ 'grpc-status': '0' });
    response.writeHead(200, { 'content-type': type });
    response.end(type === JSON_TYPE ? '{}' : Buffer.alloc(type === GRPC_TYPE ? GRPC_HEAD_BYTES : 0));
  }

  private decode(exchange: Exchange, { type }: Signal, body: Buffer, finish: Finish): Message {
    const { headers } = exchange.request;
    if (isGrpc(exchange)) return decodeProtobuf(type, grpcMessage(body, headers['grpc-encoding']), finish);
    const decode = mediaTypeOf(exchange) === JSON_TYPE ? decodeJson : decodeProtobuf;
    return decode(type, unpacked(body, headers['content-encoding']), finish);
  }

  /** A body that is refused is still read to its end, unheld: a sender that is cut off never sees the reason. */
  private async bodyOf({ request }: Exchange, held: { bytes: number }): Promise<Buffer> {
    const chunks: Buffer[] = [];
    let length = 0;
    let isCrowded = false;
    for await (const chunk of request as AsyncIterable<Buffer>) {
      length += chunk.length;
      isCrowded ||= this.heldBytes + chunk.length > MAX_HELD_BYTES;
      const isKept = !isCrowded && length <= MAX_BODY_BYTES;
      const change = isKept ? chunk.length : -held.bytes;
      held.bytes += change;
      this.heldBytes += change;
      if (isKept) chunks.push(chunk);
      else chunks.length = 0;
    }
    if (length > MAX_BODY_BYTES) throw new Refusal('tooLarge', 'the body is over 16 MiB; send less at once');
    if (isCrowded) throw new Refusal('unavailable', 'too much is arriving at once');
    return Buffer.concat(chunks);
  }
}
