import type { AnyValueMap } from '@opentelemetry/api-logs';
import { Capture } from './capture/capture.js';
import { contentOf, type Fields, hasFields, isPlain, setField } from './capture/objects.js';
import { readField, unreadable } from './errors/fields.js';
import type { Policy } from './policy.js';
import { type Recent, remember } from './recent-snapshots.js';
import type { Snapshot } from './snapshot.js';

/** Keeping a snapshot costs more than taking one, and many bindings serve one short request. */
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

/** An unchanging set of attributes that belongs to a child logger or a context. */
export class Bindings {
  private uses = 0;
  private policy: Policy | undefined = undefined;
  private kept: Snapshot | undefined = undefined;
  private recent: Recent | undefined = undefined;

  private constructor(
    /** Not redacted: the pipeline that will redact them may not exist yet, and level rules match on them. */
    readonly attributes: AnyValueMap,
    private count: number,
    private dropped: number,
  ) {}

  /** A copy of `source` on top of `base`. With `removes`, an undefined value takes that of `base` away. Never throws. */
  static of(source: unknown, policy: Policy, base?: Bindings, removes = false): Bindings {
    const bindings = new Bindings(base ? { ...base.attributes } : {}, base?.count ?? 0, base?.dropped ?? 0);
    const fields = fieldsOf(source, policy.limits.entries);
    let capture: Capture | undefined;
    try {
      for (const key of Object.keys(fields)) {
        let value = readField(fields, key);
        // These cannot change, so they need no copy.
        if (typeof value !== 'string' && typeof value !== 'number' && typeof value !== 'boolean') {
          capture ??= new Capture(policy.forSnapshots);
          value = capture.value(value, key);
        }
        if (value !== undefined) bindings.set(key, value as AnyValueMap[string], policy);
        else if (removes) bindings.remove(key);
      }
    } catch (thrown) {
      bindings.set('args', [unreadable(thrown)], policy);
    }
    return bindings;
  }

  /** These attributes with `later` on top. */
  with(later: Bindings, policy: Policy): Bindings {
    const bindings = new Bindings({ ...this.attributes }, this.count, this.dropped + later.dropped);
    for (const key of Object.keys(later.attributes)) bindings.set(key, later.attributes[key], policy);
    return bindings;
  }

  /** The attributes under `policy`. They get a third of a record's bytes at most, to leave room for the call's. */
  snapshotFor(policy: Policy): Snapshot {
    if (this.policy === policy) return this.kept as Snapshot;
    const { recent } = this;
    const snapshot = (recent?.policy === policy ? recent.snapshot?.twin() : undefined) ?? this.capture(policy);
    if (++this.uses < USES_BEFORE_KEEPING) return snapshot;
    this.policy = policy;
    this.kept = snapshot.keep();
    return snapshot;
  }

  private remove(key: string): void {
    if (Object.hasOwn(this.attributes, key) && delete this.attributes[key]) this.count--;
  }

  private capture(policy: Policy): Snapshot {
    const capture = new Capture(policy, policy.reservedForCall);
    capture.attributes(this.attributes);
    const snapshot = capture.finish() as Snapshot;
    snapshot.dropped += this.dropped;
    snapshot.truncated ||= this.dropped > 0;
    this.recent = remember(snapshot, policy);
    return snapshot;
  }

  private set(key: string, value: AnyValueMap[string], { limits }: Policy): void {
    const isNew = this.count === 0 || !Object.hasOwn(this.attributes, key);
    if (isNew && this.count >= limits.attributeCount) this.dropped++;
    else setField(this.attributes, key, value);
    if (isNew && this.count < limits.attributeCount) this.count++;
  }
}
