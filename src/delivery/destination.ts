import type { Schema } from '../formats/envelope.js';
import { jsonFormat } from '../formats/json.js';
import { type ByteWriter, fromUtf8 } from '../platform/byte-writer.js';
import type { LogRecord } from '../record/log-record.js';
import type { Blocking } from './blocking.js';
import type { ProblemCode } from './reporter.js';

/** One encoded record. It is all that is queued or spooled, so it must suffice to send the record later. */
export interface Entry {
  /** What many records share and a batch needs once, such as an envelope or a stream name. */
  readonly group: string;
  readonly data: Uint8Array;
}

/** How an attempt to send a batch ended. Messages must hold no URL paths, tokens or header values. */
export type Outcome =
  /** `rejected` of its records were refused for good. `pauseMs` holds back the next batch, for a rate limit. */
  | {
      readonly kind: 'delivered';
      readonly rejected?: number;
      /** The rejected entries, if the receiver tells. */
      readonly which?: readonly Entry[];
      readonly message?: string;
      readonly pauseMs?: number;
    }
  | {
      readonly kind: 'retry';
      readonly message: string;
      /** The wait that the server asked for. */
      readonly afterMs?: number;
      /** Nobody listens, so an exit need not wait. */
      readonly unreachable?: boolean;
      /** The receiver said that it takes nothing at present, as with 429 and 503, so the batch is not to blame. */
      readonly busy?: boolean;
      /** No request was made, so it is none of the batch's attempts. */
      readonly untried?: boolean;
    }
  /** The receiver will never take this data: 413 is `too-large`; 400 and 422 are `rejected`. */
  | { readonly kind: 'too-large' | 'rejected'; readonly message: string; readonly pauseMs?: number }
  /** Refused for a reason that is not the data, such as 401, 404 or 500. Only a spool keeps it for later. */
  | { readonly kind: 'refused'; readonly message: string; readonly pauseMs?: number };

/** The part of a destination that moves bytes. */
export interface Sender {
  /** Called after set-up and when a record starts to wait, to get ready what `sendBlocking` could not wait for. */
  prepare?(): void;
  /** One attempt. A rejection counts as `retry`. Sockets must not keep the process alive. */
  send(entries: readonly Entry[], signal: AbortSignal): Promise<Outcome>;
  /** One attempt at each batch without the event loop, for the end of the process. */
  sendBlocking(batches: readonly (readonly Entry[])[], timeoutMs: number): Blocking<Outcome[]>;
  /** Whether `sendBlocking` may fail where `send` would not. */
  needsLoop?(): boolean;
  /** Frees sockets. */
  close?(): void;
}

/** What a network exporter adds to the shared queue: its encoding, its limits and how it sends. */
export interface Destination extends Sender {
  /** Writes a record's data, and gives its group. Code of the application's may log, so it must run before any write. */
  encode(record: LogRecord, out: ByteWriter): string;
  /** The most bytes in a batch: each entry's data and `entryOverhead`, and the group wherever it changes. */
  readonly maxBatchBytes: number;
  readonly entryOverhead?: number;
  /** False if entries of these two groups need requests of their own, as when a spool holds two encodings. */
  canShareBatch?(group: string, other: string): boolean;
  /** The most requests at a time, used while a slow receiver falls behind. The default, 1, keeps records in order. */
  readonly concurrency?: number;
  /** An entry's record with the fields of its JSON line, as far as it holds them. Default: it is that line. */
  decode?(entry: Entry): Record<string, unknown>;
  /** Gets the entries that are given up, with the reason. */
  onDrop?(entries: readonly Entry[], reason: string, code: ProblemCode): void;
}

/** Encodes each record as its JSON line, without the newline. */
export function jsonEntries(schema?: Schema): Destination['encode'] {
  const format = jsonFormat(schema);
  return (record, out) => {
    format(record, out);
    out.length--;
    return '';
  };
}

/** The fields of a JSON line. */
export function fieldsOfLine({ data }: Pick<Entry, 'data'>): Record<string, unknown> {
  return JSON.parse(fromUtf8(data)) as Record<string, unknown>;
}
