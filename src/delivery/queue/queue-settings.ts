import { aCount, aFunction, aString, type Checks, milliseconds, objectOr, oneOf, shape } from '../../options/check.js';
import { envInteger } from '../../options/environment.js';
import { aSize, bytesOf, type Size } from '../../options/quantities.js';
import type { Shed } from './severity-queue.js';

/** The default bound of a queue. */
export const DEFAULT_QUEUE_BYTES: number = 32 * 2 ** 20;
const DEFAULT_SPOOL_BYTES = 256 * 2 ** 20;

/** How a batch that failed is tried again. */
export interface RetryOptions {
  /** Attempts at one batch, the first included. Then it is dropped, or left in the spool for later. Default: no limit. */
  attempts?: number;
  /** The wait after the first failure. It doubles with each further one. Default 200. */
  delayMs?: number;
  /** The longest wait, unless the receiver asks for more. Default 5000, or `delayMs` if that is longer. */
  maxDelayMs?: number;
}

/** The options that every network exporter has. */
export interface QueueOptions {
  /** Its key in `stats().exporters`, and the name of its spool files. */
  name?: string;
  /** Memory for records that wait. Default 32 MiB. */
  maxQueueBytes?: Size;
  /** Default: only bytes count. */
  maxQueueRecords?: number;
  /** Which of the least severe records a full queue drops. Default `newest`. */
  shed?: Shed;
  /** Default 512. Left unset for OTLP, it grows to 4096 while over 20,000 records a second are logged. */
  maxBatchRecords?: number;
  /** How long a record waits for a batch to fill. Default 1000. */
  batchDelayMs?: number;
  /** The limit for one attempt; 0 is none. Default 10,000. */
  timeoutMs?: number;
  /** Attempts and waits. By default a batch is retried for as long as there is room. */
  retry?: RetryOptions;
  /** A directory that keeps what cannot be sent, 256 MiB by default. */
  spool?: string | { dir: string; maxBytes?: Size };
  /** Gets the records that are given up, each with the fields of its JSON line: the dead letters. */
  onDrop?: (records: Record<string, unknown>[], reason: string) => void;
}

/** The checks for `QueueOptions`. */
export const QUEUE_CHECKS: Checks<QueueOptions> = {
  name: aString,
  maxQueueBytes: aSize,
  maxQueueRecords: aCount,
  shed: /* @__PURE__ */ oneOf(['newest', 'oldest']),
  maxBatchRecords: aCount,
  batchDelayMs: milliseconds,
  timeoutMs: milliseconds,
  retry: /* @__PURE__ */ shape<RetryOptions>({ attempts: aCount, delayMs: milliseconds, maxDelayMs: milliseconds }),
  spool: /* @__PURE__ */ objectOr(/* @__PURE__ */ shape({ dir: aString, maxBytes: aSize }, ['dir']), aString),
  onDrop: aFunction,
};

/** `QueueOptions` with the defaults filled in. */
export interface QueueSettings {
  readonly maxQueueBytes: number;
  readonly maxQueueRecords: number;
  readonly shed: Shed;
  readonly maxBatchRecords: number;
  /** What `maxBatchRecords` may grow to while very much is logged. */
  readonly busyBatchRecords?: number;
  readonly batchDelayMs: number;
  /** Infinity for none. */
  readonly timeoutMs: number;
  readonly retry: Readonly<Required<RetryOptions>>;
  readonly spool: { readonly dir: string; readonly maxBytes: number } | undefined;
  readonly onDrop?: QueueOptions['onDrop'];
}

/** Fills in the defaults. */
export function queueSettings(options: QueueOptions): QueueSettings {
  const { maxQueueRecords = Infinity, shed = 'newest' } = options;
  const { attempts = Infinity, delayMs = 200, maxDelayMs = Math.max(delayMs, 5000) } = options.retry ?? {};
  const spool = typeof options.spool === 'string' ? { dir: options.spool } : options.spool;
  return {
    maxQueueBytes: bytesOf(options.maxQueueBytes ?? DEFAULT_QUEUE_BYTES),
    maxQueueRecords,
    shed,
    onDrop: options.onDrop,
    retry: { attempts, delayMs, maxDelayMs },
    maxBatchRecords: Math.min(options.maxBatchRecords ?? 512, maxQueueRecords),
    batchDelayMs: options.batchDelayMs ?? 1000,
    timeoutMs: (options.timeoutMs ?? 10_000) || Infinity,
    spool: spool && { dir: spool.dir, maxBytes: bytesOf(spool.maxBytes ?? DEFAULT_SPOOL_BYTES) },
  };
}

/** Settings from `options`, then the `OTEL_BLRP_*` variables. Of two time limits the shorter holds. */
export function queueSettingsFromEnvironment(options: QueueOptions = {}, requestTimeoutMs = 0): QueueSettings {
  const exportTimeoutMs = envInteger('OTEL_BLRP_EXPORT_TIMEOUT', 0) ?? 30_000;
  return queueSettings({
    ...options,
    // OTel's default of 2048 would lose bursts, so without the variable only bytes count.
    maxQueueRecords: options.maxQueueRecords ?? envInteger('OTEL_BLRP_MAX_QUEUE_SIZE', 1),
    maxBatchRecords: options.maxBatchRecords ?? envInteger('OTEL_BLRP_MAX_EXPORT_BATCH_SIZE', 1),
    batchDelayMs: options.batchDelayMs ?? envInteger('OTEL_BLRP_SCHEDULE_DELAY', 0),
    timeoutMs: options.timeoutMs ?? Math.min(exportTimeoutMs || Infinity, requestTimeoutMs || Infinity),
  });
}
