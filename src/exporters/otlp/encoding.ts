import type { Entry } from '../../delivery/destination.js';
import { ByteWriter } from '../../platform/byte-writer.js';
import type { LogRecord, Resource, Scope } from '../../record/log-record.js';

/** Encoded records by encoded scope, by encoded resource. */
export type Tree = Map<string, Map<string, Uint8Array[]>>;

/**
 * One of OTLP's two encodings. Records are encoded one by one, so that they can be shed, spooled and regrouped.
 * An entry's group is its resource and scope, one character for each byte; spools hold groups, so their form is fixed.
 */
export interface Encoding {
  readonly contentType: string;
  group(resource: Resource, scope: Scope): string;
  split(group: string): [resource: string, scope: string];
  record(out: ByteWriter, record: LogRecord): void;
  /** An `ExportLogsServiceRequest`. */
  request(tree: Tree): Uint8Array;
}

function valueIn<Key, Value>(
  map: Pick<Map<Key, Value>, 'has' | 'get'> & { set(key: Key, value: Value): unknown },
  key: Key,
  create: () => Value,
): Value {
  if (!map.has(key)) map.set(key, create());
  return map.get(key) as Value;
}

/** By a resource's attributes, which are a new object for as long as some of them may still change. */
const knownGroups = new WeakMap<Encoding, WeakMap<object, WeakMap<Scope, string>>>();

function groupOf(encoding: Encoding, resource: Resource, scope: Scope): string {
  const byResource = valueIn(knownGroups, encoding, () => new WeakMap<object, WeakMap<Scope, string>>());
  const byScope = valueIn(byResource, resource.attributes, () => new WeakMap<Scope, string>());
  return valueIn(byScope, scope, () => encoding.group(resource, scope));
}

const SLAB_BYTES = 64 * 1024;
/** Calls come with a few records each, so they fill one buffer in turn. Nothing in it is ever overwritten. */
let slab: ByteWriter | undefined;

/** One entry for each record. They share a buffer. */
export function encodeAll(encoding: Encoding, records: readonly LogRecord[]): Entry[] {
  const out = slab ?? new ByteWriter(SLAB_BYTES);
  slab = undefined;
  const start = out.length;
  const ends = records.map((record) => {
    encoding.record(out, record);
    return out.length;
  });
  if (out.length < SLAB_BYTES * 0.75) slab = out;
  let group = '';
  return records.map(({ resource, instrumentationScope: scope }, index) => {
    const previous = records[index - 1];
    if (resource !== previous?.resource || scope !== previous.instrumentationScope) {
      group = groupOf(encoding, resource, scope);
    }
    return { group, data: out.bytes.subarray(ends[index - 1] ?? start, ends[index]) };
  });
}

/** A request that names each resource once, and each of its scopes once. */
export function requestOf(encoding: Encoding, entries: readonly Entry[]): Uint8Array {
  const tree: Tree = new Map();
  const byGroup = new Map<string, Uint8Array[]>();
  let previous: string | undefined;
  let records: Uint8Array[] | undefined;
  for (const { group, data } of entries) {
    if (group !== previous) records = byGroup.get(group);
    previous = group;
    if (records === undefined) {
      records = [];
      byGroup.set(group, records);
      const [resource, scope] = encoding.split(group);
      valueIn(tree, resource, () => new Map<string, Uint8Array[]>()).set(scope, records);
    }
    records.push(data);
  }
  return encoding.request(tree);
}
