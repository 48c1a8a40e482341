import type { AnyValue, AnyValueMap } from '@opentelemetry/api-logs';
import { ByteWriter, fromUtf8 } from '../platform/byte-writer.js';

const SLAB_BYTES = 16 * 1024;
const SLAB_FULL_AT = 14 * 1024;
/** Stands for an exotic value while JSON is parsed. No captured text holds a lone surrogate. */
const PLACEHOLDER = '\ud800';

let freeSlab: ByteWriter | undefined;

/** A buffer to append to, which nobody else writes to until it is given back. What was written is never changed. */
export function takeSlab(): ByteWriter {
  const slab = freeSlab ?? new ByteWriter(SLAB_BYTES);
  freeSlab = undefined;
  return slab;
}

/** Gives a slab back. A full one is left to the snapshots that still point into it. */
export function returnSlab(slab: ByteWriter): void {
  if (slab.length < SLAB_FULL_AT && slab.bytes.length === SLAB_BYTES) freeSlab = slab;
}

/** A value that JSON can only show as a string, and where that string is, counted from the snapshot's start. */
export interface Exotic {
  readonly start: number;
  readonly end: number;
  readonly value: Uint8Array | number;
}

/** The value in `open + bytes + close`, with its exotic parts put back. */
export function parseCaptured(
  bytes: Uint8Array,
  exotics: readonly Exotic[] | undefined,
  open = '',
  close = '',
): AnyValue {
  const skipped = open === '' ? 0 : 1;
  if (exotics === undefined) return JSON.parse(open + fromUtf8(bytes.subarray(skipped)) + close) as AnyValue;
  let json = open;
  let copied = skipped;
  for (const [index, { start, end }] of exotics.entries()) {
    json += `${fromUtf8(bytes.subarray(copied, start))}"${PLACEHOLDER}${index}"`;
    copied = end;
  }
  return JSON.parse(json + fromUtf8(bytes.subarray(copied)) + close, (_, value: unknown) =>
    typeof value === 'string' && value.startsWith(PLACEHOLDER) ? exotics[Number(value.slice(1))]?.value : value,
  ) as AnyValue;
}

/**
 * Captured attributes, held as the JSON `,"key":value,...`. A JSON line copies these bytes as they are,
 * and objects are made only for those who ask for `attributes`.
 */
export class Snapshot {
  size = 0;
  truncated = false;
  /** Attributes that were refused for their number. */
  dropped = 0;
  /** Whether a key occurs twice, in which case the later one holds. */
  hasRepeats = false;
  private values: AnyValueMap | undefined = undefined;
  private isKept = false;

  constructor(
    readonly keys: readonly string[],
    /** Undefined once `attributes` has taken its place. */
    private view: DataView | undefined,
    private start: number,
    private length: number,
    private readonly exotics: readonly Exotic[] | undefined,
  ) {}

  /** The attributes as objects. Unless the snapshot is kept, this lets go of its slab. */
  get attributes(): AnyValueMap {
    if (this.values !== undefined) return this.values;
    const values = parseCaptured(this.json(), this.exotics, '{', '}') as AnyValueMap;
    if (!this.isKept) this.view = undefined;
    // Records share a kept snapshot, and a processor may change the objects of its record.
    if (!this.isKept || Object.values(values).every((value) => typeof value !== 'object')) this.values = values;
    return values;
  }

  /** Whether `writeTo` can be used. */
  get hasJson(): boolean {
    return this.view !== undefined && !this.hasRepeats;
  }

  /** Whether some strings in the JSON stand for bytes or for numbers that are not finite. */
  get hasExotics(): boolean {
    return this.exotics !== undefined;
  }

  writeTo(out: ByteWriter): void {
    out.copy(this.view as DataView, this.start, this.length);
  }

  /** One with the same bytes, whose objects will be its own. Undefined unless `hasJson`. */
  twin(): Snapshot | undefined {
    if (!this.hasJson) return undefined;
    const twin = new Snapshot(this.keys, this.view, this.start, this.length, this.exotics);
    twin.size = this.size;
    twin.truncated = this.truncated;
    twin.dropped = this.dropped;
    return twin;
  }

  /** Moves it out of its slab, for a snapshot that many records will share. */
  keep(): this {
    const own = new Uint8Array(this.length + 3);
    own.set(this.json());
    this.view = new DataView(own.buffer);
    this.start = 0;
    this.isKept = true;
    return this;
  }

  /** The bytes, while `hasJson`. */
  json(): Uint8Array {
    return new Uint8Array((this.view as DataView).buffer, this.start, this.length);
  }
}
