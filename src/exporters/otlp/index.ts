import type { Destination, Entry } from '../../delivery/destination.js';
import type { Exporter } from '../../delivery/managed-exporter.js';
import { QUEUE_CHECKS, type QueueOptions, queueSettingsFromEnvironment } from '../../delivery/queue/queue-settings.js';
import { QueuedExporter } from '../../delivery/queue/queued-exporter.js';
import { aUrl, HTTP_CHECKS, type HttpOptions, headersOf, presetIn } from '../../delivery/transport/http-options.js';
import { HTTP_BATCH_BYTES, httpSender } from '../../delivery/transport/http-sender.js';
import { aFunction, checkOptions, oneOf } from '../../options/check.js';
import { aSize, bytesOf, type Size } from '../../options/quantities.js';
import { warnOnce } from '../../platform/warn.js';
import { adoptRecord } from '../../record/adopt.js';
import type { LogRecord } from '../../record/log-record.js';
import type { ReadableLogRecord } from '../../record/otel-types.js';
import { encodeAll, requestOf } from './encoding.js';
import {
  compressionFromEnvironment,
  headersFromEnvironment,
  PROTOCOLS,
  type Protocol,
  protocolFromEnvironment,
  timeoutFromEnvironment,
  tlsFromEnvironment,
  urlFromEnvironment,
  withLogsPath,
} from './environment.js';
import { JSON_ENCODING } from './json.js';
import { PROTOBUF_ENCODING } from './protobuf.js';
import { readOtlpReply } from './reply.js';

/** Options for `otlpExporter`. Each falls back on its standard `OTEL_*` variable. */
export interface OtlpOptions extends QueueOptions, HttpOptions {
  /** The logs URL; one without a path gets `/v1/logs`. Default `http://localhost:4318/v1/logs`. */
  url?: string;
  /** Default `http/protobuf`. */
  protocol?: Protocol;
  /** The most bytes in a request, before compression. Default 1,000,000. */
  maxBatchBytes?: Size;
  /** Gives the record to send in place of each one. It must not change its argument, which other exporters share. */
  transform?: (record: ReadableLogRecord) => ReadableLogRecord;
}

/** The logs URL that `otlpExporter` would use. It warns of the usual mistakes. */
export function resolveOtlpUrl(given: string | undefined): string {
  const fromCode = given !== undefined && new URL(given).pathname === '/' ? withLogsPath(given) : given;
  const url = new URL(fromCode ?? urlFromEnvironment() ?? 'http://localhost:4318/v1/logs');
  const shown = url.origin + url.pathname;
  if (/\/v1\/\w+\/v1\/logs$/.test(url.pathname)) {
    warnOnce(
      `the OTLP URL ${shown} has a doubled path: OTEL_EXPORTER_OTLP_ENDPOINT is a base URL and gets /v1/logs added`,
    );
  }
  if (url.port === '4317') warnOnce(`the OTLP URL ${shown} has gRPC's port 4317; OTLP over HTTP is usually on 4318`);
  return url.href;
}

/** OTLP over HTTP as a destination for the shared queue. */
export function otlpDestination(options: OtlpOptions): Destination {
  const encoding = (options.protocol ?? protocolFromEnvironment()) === 'http/json' ? JSON_ENCODING : PROTOBUF_ENCODING;
  const preset = presetIn(options);
  const transforms = [...new Set([options.transform, preset?.transform])].filter((each) => each !== undefined);
  const transformed = (record: LogRecord): LogRecord =>
    adoptRecord(transforms.reduce((current, transform) => transform(current), record.toJSON()));
  // The environment's headers and certificates are for another receiver.
  const hasOwnCredentials = preset !== undefined;
  const sender = httpSender({
    url: resolveOtlpUrl(options.url),
    showsPath: true,
    baseHeaders: hasOwnCredentials ? {} : headersFromEnvironment(),
    headers: headersOf(options),
    compression: options.compression ?? compressionFromEnvironment(),
    tls: hasOwnCredentials ? options.tls : { ...tlsFromEnvironment(), ...options.tls },
    body(entries: readonly Entry[]) {
      // Spooled entries keep the encoding that they were written in.
      const used = entries[0]?.group.startsWith('{') ? JSON_ENCODING : PROTOBUF_ENCODING;
      return { contentType: used.contentType, bytes: requestOf(used, entries) };
    },
    read: readOtlpReply,
  });
  return {
    ...sender,
    encode: (records) => encodeAll(encoding, transforms.length > 0 ? records.map(transformed) : records),
    maxBatchBytes: bytesOf(options.maxBatchBytes ?? HTTP_BATCH_BYTES),
    entryOverhead: 1,
    concurrency: 4,
  };
}

class OtlpExporter extends QueuedExporter {
  override readonly followsRuntimeRules: boolean = true;
}

/** Sends records to an OpenTelemetry Collector, or any other OTLP/HTTP receiver. */
export function otlpExporter(options: OtlpOptions = {}): Exporter {
  const checks = { ...QUEUE_CHECKS, ...HTTP_CHECKS, url: aUrl, protocol: oneOf(PROTOCOLS), maxBatchBytes: aSize };
  checkOptions('otlpExporter', options, { ...checks, transform: aFunction });
  const settings = queueSettingsFromEnvironment(options, timeoutFromEnvironment() ?? 10_000);
  return new OtlpExporter(options.name ?? 'otlp', otlpDestination(options), settings);
}
