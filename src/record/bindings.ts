import type { AnyValueMap } from '@opentelemetry/api-logs';
import { type Capture, capturing, type Snapshot } from './capture/capture.js';
import { contentOf, type Fields, hasFields, isPlain, setField } from './capture/objects.js';
import { ValueCapture } from './capture/value-capture.js';
import { readField, unreadable } from './errors/fields.js';
import type { Policy } from './policy.js';

/** A snapshot costs more than a few captures, and many bindings serve one short request. */
const USES_BEFORE_KEEPING = 4;

/** Any value that was given as attributes, as fields. Never throws. */
export function fieldsOf(source: unknown, maxEntries: number): Fields {
  try {
    const isObject = typeof source === 'object' && source !== null;
    const content = isObject && !isPlain(source) ? contentOf(source, maxEntries) : source;
    if (hasFields(content)) return content;
    return content === undefined || content === null ? {} : { args: [content] };
  } catch (thrown) {
    return { args: [unreadable(thrown)] };
  }
}

/** These cannot change, so they need no copy. */
function isImmutable(value: unknown): boolean {
  return typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean';
}

/** The number of fields in `source`, or Infinity if any of them needs a copy. */
function countImmutable(source: Fields): number {
  let count = 0;
  for (const key in source) count += isImmutable(source[key]) ? 1 : Infinity;
  return count;
}

/** An unchanging set of attributes that belongs to a child logger or a context. */
export class Bindings {
  /** By key, the caller's own object of which `attributes` has a copy. Only a serializer gets it. */
  originals: ReadonlyMap<string, unknown> | undefined = undefined;
  private uses = 0;
  private snapshot: Snapshot | undefined = undefined;

  private constructor(
    /** Not redacted: the pipeline that will redact them may not exist yet, and level rules match on them. */
    readonly attributes: AnyValueMap,
    private count: number,
    private dropped: number,
  ) {}

  /** A copy of `source` on top of `base`. With `removes`, an undefined value takes that of `base` away. Never throws. */
  static of(source: unknown, policy: Policy, base?: Bindings, removes = false): Bindings {
    let fields = fieldsOf(source, policy.limits.entries);
    try {
      // For the usual few ids, a spread is all the copy that is needed.
      fields = { ...fields };
      const count = base === undefined ? countImmutable(fields) : Infinity;
      if (count < Infinity && count <= policy.limits.attributeCount)
        return new Bindings(fields as AnyValueMap, count, 0);
    } catch {
      // The field that threw is marked below.
    }
    const bindings = new Bindings(base ? { ...base.attributes } : {}, base?.count ?? 0, base?.dropped ?? 0);
    let capture: ValueCapture | undefined;
    let originals = base?.originals && new Map(base.originals);
    try {
      for (const key of Object.keys(fields)) {
        let value = readField(fields, key);
        if (!isImmutable(value)) {
          capture ??= new ValueCapture(policy.forCopies);
          originals ??= new Map();
          if (value !== undefined && originals.size < policy.limits.attributeCount) originals.set(key, value);
          else if (value !== undefined || removes) originals.delete(key);
          value = capture.value(value, key);
        } else originals?.delete(key);
        if (value !== undefined) bindings.set(key, value as AnyValueMap[string], policy);
        else if (removes) bindings.remove(key);
      }
    } catch (thrown) {
      bindings.set('args', [unreadable(thrown)], policy);
    }
    bindings.originals = originals;
    return bindings;
  }

  /** These attributes with `later` on top. */
  with(later: Bindings, policy: Policy): Bindings {
    const bindings = new Bindings({ ...this.attributes }, this.count, this.dropped + later.dropped);
    for (const key of Object.keys(later.attributes)) bindings.set(key, later.attributes[key], policy);
    if (this.originals || later.originals) {
      const kept = [...(this.originals ?? [])].filter(([key]) => !Object.hasOwn(later.attributes, key));
      const all = [...kept, ...(later.originals ?? [])];
      bindings.originals = new Map(all.filter(([key]) => Object.hasOwn(bindings.attributes, key)));
    }
    return bindings;
  }

  /** Gives these attributes to the record that `capture` is making. */
  passTo(capture: Capture): void {
    const { policy } = capture;
    if (this.snapshot?.policy !== policy) {
      if (++this.uses < USES_BEFORE_KEEPING) {
        this.captureIn(capture);
        return;
      }
      this.snapshot = capturing(policy, (own) => this.captureIn(own).toSnapshot());
    }
    capture.inheritSnapshot(this.snapshot as Snapshot);
  }

  private remove(key: string): void {
    if (Object.hasOwn(this.attributes, key) && delete this.attributes[key]) this.count--;
  }

  private captureIn(capture: Capture): Capture {
    capture.inherit(this.attributes);
    capture.dropped += this.dropped;
    capture.truncated ||= this.dropped > 0;
    return capture;
  }

  private set(key: string, value: AnyValueMap[string], { limits }: Policy): void {
    const isNew = this.count === 0 || !Object.hasOwn(this.attributes, key);
    if (isNew && this.count >= limits.attributeCount) this.dropped++;
    else setField(this.attributes, key, value);
    if (isNew && this.count < limits.attributeCount) this.count++;
  }
}
