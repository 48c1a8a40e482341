import type { Destination, Entry } from '../../delivery/destination.js';
import { ByteWriter } from '../../platform/byte-writer.js';
import type { InstrumentationScope, LogRecord, Resource } from '../../record/log-record.js';

/** Encoded records by encoded scope, by encoded resource. */
export type Tree = Map<string, Map<string, Uint8Array[]>>;

/**
 * One of OTLP's two encodings. Records are encoded one by one, so that they can be shed, spooled and regrouped.
 * An entry's group is its resource and scope, one character for each byte; spools hold groups, so their form is fixed.
 */
export interface Encoding {
  readonly contentType: string;
  group(resource: Resource, scope: InstrumentationScope): string;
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

/** Encodes records for the queue. */
export function encoderFor(encoding: Encoding): Destination['encode'] {
  /** By a resource's attributes, which are a new object for as long as some of them may still change. */
  const groups = new WeakMap<object, WeakMap<InstrumentationScope, string>>();
  let latest: { attributes: object; scope: InstrumentationScope; group: string } | undefined;
  return (record, out) => {
    const { resource, instrumentationScope: scope } = record;
    const { attributes } = resource;
    if (latest?.scope !== scope || latest.attributes !== attributes) {
      const byScope = valueIn(groups, attributes, () => new WeakMap<InstrumentationScope, string>());
      latest = { attributes, scope, group: valueIn(byScope, scope, () => encoding.group(resource, scope)) };
    }
    encoding.record(out, record);
    return latest.group;
  };
}

/** One record as an entry. */
export function entryOf(encode: Destination['encode'], record: LogRecord): Entry {
  const out = new ByteWriter();
  return { group: encode(record, out), data: out.view() };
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
