import type { Destination, Entry } from '../../delivery/destination.js';
import type { Exporter } from '../../delivery/managed-exporter.js';
import { QUEUE_CHECKS, type QueueOptions, queueSettingsFromEnvironment } from '../../delivery/queue/queue-settings.js';
import { QueuedExporter } from '../../delivery/queue/queued-exporter.js';
import { canSpeakGrpc } from '../../delivery/transport/grpc.js';
import { aUrl, HTTP_CHECKS, type HttpOptions, headersOf, presetIn } from '../../delivery/transport/http-options.js';
import { HTTP_BATCH_BYTES, httpSender } from '../../delivery/transport/http-sender.js';
import { aFunction, checkOptions, definedIn, type Factory, factory, oneOf, refuse } from '../../options/check.js';
import { envInteger } from '../../options/environment.js';
import { aSize, bytesOf, type Size } from '../../options/quantities.js';
import { adoptRecord } from '../../record/adopt.js';
import type { LogRecord } from '../../record/log-record.js';
import type { ReadableLogRecord } from '../../record/otel-types.js';
import { decodeEntry } from './decode.js';
import { encoderFor, requestOf } from './encoding.js';
import { resolveOtlpTarget } from './endpoint.js';
import {
  compressionFromEnvironment,
  GRPC_FORMS,
  grpcTarget,
  headersFromEnvironment,
  PROTOCOLS,
  type Protocol,
  protocolFromEnvironment,
  timeoutFromEnvironment,
  tlsFromEnvironment,
} from './environment.js';
import { readOtlpGrpcReply } from './grpc-reply.js';
import { isJsonGroup, JSON_ENCODING } from './json.js';
import { asProtobuf } from './json-to-protobuf.js';
import { PROTOBUF_ENCODING } from './protobuf.js';
import { readOtlpReply } from './reply.js';

/** Below the 10,000 records of the strictest receiver, CloudWatch. */
const BUSY_BATCH_RECORDS = 4096;

/** Options for `otlpExporter`. Each falls back on its standard `OTEL_*` variable. */
export interface OtlpOptions extends QueueOptions, HttpOptions {
  /**
   * The logs URL; one without a path gets `/v1/logs`. Default `http://localhost:4318/v1/logs`.
   * For gRPC it is a URL, whose path is not used, or a target such as `host:port` or `unix:path`. Its default is `http://localhost:4317`.
   */
  url?: string;
  /** Default `http/protobuf`. */
  protocol?: Protocol;
  /** The most bytes in a request, before compression. Default 1,000,000. */
  maxBatchBytes?: Size;
  /** Gives the record to send in place of each one. It must not change its argument, which other exporters share. */
  transform?: (record: ReadableLogRecord) => ReadableLogRecord;
}

/** OTLP as a destination for the shared queue. */
export function otlpDestination(options: OtlpOptions): Destination {
  const protocol = options.protocol ?? protocolFromEnvironment(options.url);
  const grpc = protocol === 'grpc';
  const encode = encoderFor(protocol === 'http/json' ? JSON_ENCODING : PROTOBUF_ENCODING);
  const preset = presetIn(options);
  const transforms = [...new Set([options.transform, preset?.transform])].filter((each) => each !== undefined);
  const transformed = (record: LogRecord): LogRecord =>
    adoptRecord(transforms.reduce((current, transform) => transform(current), record.toJSON()));
  // The environment's headers and certificates are for another receiver.
  const hasOwnCredentials = preset !== undefined;
  const sender = httpSender({
    ...resolveOtlpTarget(options.url, protocol),
    grpc,
    showsPath: !grpc,
    baseHeaders: hasOwnCredentials ? {} : headersFromEnvironment(),
    headers: headersOf(options),
    compression: options.compression ?? compressionFromEnvironment(),
    tls: hasOwnCredentials ? options.tls : { ...tlsFromEnvironment(), ...definedIn(options.tls) },
    proxy: options.proxy,
    body(entries: readonly Entry[]) {
      // Spooled entries keep the encoding that they were written in, where the protocol allows it.
      const isJson = !grpc && entries.every(({ group }) => isJsonGroup(group));
      const used = isJson ? JSON_ENCODING : PROTOBUF_ENCODING;
      return { contentType: used.contentType, bytes: requestOf(used, isJson ? entries : asProtobuf(entries)) };
    },
    read: grpc ? readOtlpGrpcReply : readOtlpReply,
  });
  return {
    ...sender,
    encode: transforms.length > 0 ? (record, out) => encode(transformed(record), out) : encode,
    decode: decodeEntry,
    maxBatchBytes: bytesOf(options.maxBatchBytes ?? HTTP_BATCH_BYTES),
    entryOverhead: 1,
    canShareBatch: (group, other) => isJsonGroup(group) === isJsonGroup(other),
    // With the default batches, 20,000 records a second to a receiver 250 ms away need ten, and then some to catch up.
    concurrency: 32,
  };
}

class OtlpExporter extends QueuedExporter {
  override readonly followsRuntimeRules: boolean = true;
  /** Tells the pipeline to hold records back until the resource is complete. */
  readonly sendsResource = true;
}

function checkOtlpOptions(options: OtlpOptions): void {
  checkOptions('otlpExporter', options, {
    ...QUEUE_CHECKS,
    ...HTTP_CHECKS,
    url(url, name) {
      const isGrpc = typeof url === 'string' && (options.protocol ?? protocolFromEnvironment(url)) === 'grpc';
      if (!isGrpc) aUrl(url, name);
      else if (!grpcTarget(url)) refuse(name, `must be ${GRPC_FORMS}`);
    },
    protocol(protocol, name) {
      oneOf(PROTOCOLS)(protocol, name);
      if (protocol === 'grpc' && !canSpeakGrpc()) refuse(name, 'cannot be "grpc" in a runtime without node:http2');
    },
    maxBatchBytes: aSize,
    transform: aFunction,
  });
}

/** Sends records to an OpenTelemetry Collector, or any other OTLP receiver, over HTTP or gRPC. */
export const otlpExporter: Factory<OtlpOptions, Exporter> = /* @__PURE__ */ factory((options = {}) => {
  checkOtlpOptions(options);
  const settings = queueSettingsFromEnvironment(options, timeoutFromEnvironment() ?? 10_000);
  const hasLimit = (options.maxBatchRecords ?? envInteger('OTEL_BLRP_MAX_EXPORT_BATCH_SIZE', 1)) !== undefined;
  const busyBatchRecords = hasLimit ? undefined : BUSY_BATCH_RECORDS;
  return new OtlpExporter(options.name ?? 'otlp', otlpDestination(options), { ...settings, busyBatchRecords });
});
