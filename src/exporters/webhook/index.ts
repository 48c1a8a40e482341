import type { Blocking } from '../../delivery/blocking.js';
import { type Destination, type Entry, fieldsOfLine, jsonEntries, type Outcome } from '../../delivery/destination.js';
import type { Exporter } from '../../delivery/managed-exporter.js';
import {
  QUEUE_CHECKS,
  type QueueOptions,
  type QueueSettings,
  queueSettings,
} from '../../delivery/queue/queue-settings.js';
import { QueuedExporter } from '../../delivery/queue/queued-exporter.js';
import type { BreakerOptions } from '../../delivery/timing.js';
import { aUrl, HTTP_CHECKS, type HttpOptions, headersOf } from '../../delivery/transport/http-options.js';
import { HTTP_BATCH_BYTES, httpSender, outcomeOfStatus } from '../../delivery/transport/http-sender.js';
import { aSchema, type Schema } from '../../formats/envelope.js';
import {
  aCount,
  aFunction,
  type Check,
  checkOptions,
  listOf,
  milliseconds,
  oneOf,
  shape,
} from '../../options/check.js';
import { aSize, bytesOf, type Size } from '../../options/quantities.js';
import type { Urgency } from '../../pipeline/sinks.js';
import { ByteWriter, utf8 } from '../../platform/byte-writer.js';
import { reasonOf } from '../../platform/warn.js';
import { Failover, type Strategy } from './failover.js';

/** A record with the fields of its JSON line. */
export type WebhookRecord = Record<string, unknown>;

/** Makes a request's body. Text and bytes are sent as they are, anything else as JSON. */
export type BodyFunction = (records: WebhookRecord[]) => string | Uint8Array | object;

/** Options for `webhookExporter`. */
export interface WebhookOptions extends QueueOptions, HttpOptions {
  /** With several URLs each batch goes to one of them, and to the next if that fails. In a browser one may be relative. */
  url: string | readonly string[];
  /** Default `priority`: the first URL that works. */
  strategy?: Strategy;
  /** When a URL that keeps failing is left alone. With a single URL there is no breaker unless this is given. */
  breaker?: BreakerOptions;
  /** Default POST. */
  method?: 'POST' | 'PUT' | 'PATCH';
  /** A JSON array (default), or one JSON line for each record. */
  format?: 'json' | 'ndjson';
  schema?: Schema;
  /** Makes each request's body. It may be called again for a retry. */
  body?: BodyFunction;
  /** The most bytes of JSON in a batch. Default 1,000,000. */
  maxBatchBytes?: Size;
}

/** With this limit a hanging URL leaves time for the next within the default deadline of a flush. */
const FAILOVER_TIMEOUT_MS = 5000;

/** Only a slow receiver that has fallen behind gets that many requests at a time. */
const CONCURRENCY = 32;

/** `url` as `fetch` would read it: relative to the page or the worker's script, if there is one. */
function absolute<Url>(url: Url): Url | string {
  try {
    const { document, location } = globalThis as { document?: { baseURI: string }; location?: { href: string } };
    return typeof url === 'string' && url !== '' ? new URL(url, document?.baseURI ?? location?.href).href : url;
  } catch {
    return url;
  }
}

const oneUrl: Check = (value, name) => aUrl(absolute(value), name);
const urls: Check = (value, name) => (Array.isArray(value) && value.length > 0 ? listOf(oneUrl) : oneUrl)(value, name);

/** The entries as a JSON array, or as one line each. */
function standardBody(entries: readonly Entry[], format: 'json' | 'ndjson'): Uint8Array {
  const out = new ByteWriter();
  for (const [index, { data }] of entries.entries()) {
    if (format === 'json') out.ascii(index === 0 ? '[' : ',');
    out.append(data);
    if (format === 'ndjson') out.ascii('\n');
  }
  if (format === 'json') out.ascii(']');
  return out.view();
}

/** What the application's function makes of the entries. Throws if that is no body. */
function customBody(entries: readonly Entry[], make: BodyFunction): Uint8Array {
  const body: unknown = make(entries.map(fieldsOfLine));
  if (typeof body === 'string') return utf8(body);
  if (body instanceof Uint8Array) return body;
  if (typeof body !== 'object' || body === null) throw new TypeError('it must return text, bytes or an object');
  if (!(body instanceof Promise)) return utf8(JSON.stringify(body));
  body.catch(() => {});
  throw new TypeError('it must not be async');
}

function isRetried(status: number): boolean {
  return status === 408 || status === 429 || (status >= 500 && status !== 501);
}

class WebhookExporter extends QueuedExporter {
  constructor(
    name: string,
    destination: Destination,
    settings: QueueSettings,
    private readonly failover: Failover,
  ) {
    super(name, destination, settings);
  }

  override drain(deadline: number, urgency: Urgency): Promise<void> {
    if (urgency === 'final' || this.failover.isAllPaused) this.failover.endPauses();
    return super.drain(deadline, urgency);
  }

  override drainBlocking(deadline: number): Blocking {
    this.failover.endPauses();
    return super.drainBlocking(deadline);
  }
}

/** Sends batches of records to any HTTP endpoint. */
export function webhookExporter(options: WebhookOptions): Exporter {
  const checks = {
    ...QUEUE_CHECKS,
    ...HTTP_CHECKS,
    url: urls,
    strategy: oneOf(['priority', 'round-robin']),
    breaker: shape<BreakerOptions>({ failures: aCount, pauseMs: milliseconds, maxPauseMs: milliseconds }),
    method: oneOf(['POST', 'PUT', 'PATCH']),
    format: oneOf(['json', 'ndjson']),
    schema: aSchema,
    body: aFunction,
    maxBatchBytes: aSize,
  };
  checkOptions('webhookExporter', options, checks, ['url']);
  const { method, compression, tls, proxy, format = 'json', strategy = 'priority', body } = options;
  const contentType = format === 'json' ? 'application/json' : 'application/x-ndjson';
  const senders = [options.url].flat().map((url) =>
    httpSender({
      url: absolute(url),
      method,
      headers: headersOf(options),
      compression,
      tls,
      proxy,
      body: ([whole]) => ({ contentType, bytes: (whole as Entry).data }),
      read: (reply) => outcomeOfStatus(reply, isRetried),
    }),
  );
  const timeoutMs = options.timeoutMs ?? (senders.length > 1 ? FAILOVER_TIMEOUT_MS : undefined);
  const settings = queueSettings({ ...options, timeoutMs });
  // The queue's backoff already spares a single URL, and a pause would only delay its return.
  const breaker = options.breaker ?? (senders.length > 1 ? {} : { failures: Infinity });
  const failover = new Failover(senders, strategy, settings.timeoutMs, breaker);

  /** The body is made once for all URLs, and travels as a single entry. */
  const withBody = (entries: readonly Entry[]): Entry[] | Outcome => {
    try {
      return [{ group: '', data: body ? customBody(entries, body) : standardBody(entries, format) }];
    } catch (thrown) {
      // This has the batch split, until the record that the function fails on is alone.
      return { kind: 'too-large', message: `body() failed: ${reasonOf(thrown)}` };
    }
  };

  const destination: Destination = {
    encode: jsonEntries(options.schema),
    // One byte of a JSON array belongs to no record.
    maxBatchBytes: bytesOf(options.maxBatchBytes ?? HTTP_BATCH_BYTES) - 1,
    entryOverhead: 1,
    concurrency: CONCURRENCY,
    prepare() {
      for (const sender of senders) sender.prepare?.();
    },
    async send(entries, signal) {
      const whole = withBody(entries);
      return Array.isArray(whole) ? failover.send(whole, signal) : whole;
    },
    needsLoop: () => senders.some((sender) => sender.needsLoop?.()),
    *sendBlocking(batches, limitMs) {
      const wholes = batches.map(withBody);
      const outcomes = yield* failover.sendBlocking(wholes.filter(Array.isArray), limitMs);
      return wholes.map((whole) => (Array.isArray(whole) ? (outcomes.shift() as Outcome) : whole));
    },
    close() {
      for (const sender of senders) sender.close?.();
    },
  };
  return new WebhookExporter(options.name ?? 'webhook', destination, settings, failover);
}
