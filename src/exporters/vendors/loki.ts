import type { Attributes } from '@opentelemetry/api';
import type { AnyValue, AnyValueMap } from '@opentelemetry/api-logs';
import { resourceFromAttributes } from '@opentelemetry/resources';
import { isObject } from '../../options/check.js';
import type { InstrumentationScope, Resource } from '../../record/log-record.js';
import type { ReadableLogRecord } from '../../record/otel-types.js';
import { cutToBytes, textOf, utf8Length } from '../fit-record.js';

/** Records are batched by the identity of their resource and scope, so each is converted once. */
export function onceEach<Source extends object, Result>(
  convert: (source: Source) => Result,
): (source: Source) => Result {
  const results = new WeakMap<Source, Result>();
  return (source) => {
    if (!results.has(source)) results.set(source, convert(source));
    return results.get(source) as Result;
  };
}

/** Room in a line's structured metadata, which Loki counts after flattening, with names and values. */
interface Room {
  readonly entries: number;
  readonly bytes: number;
  readonly valueBytes?: number;
}

/** Loki's default of 128 entries and 64 KB, less what it adds itself: ids, severity, scope, event name and level. */
const LINE_ROOM: Room = { entries: 128 - 13, bytes: 64_000 - 3000 };
/** Resource attributes may become index labels, whose values are limited too. */
const RESOURCE_ROOM: Room = { entries: 48, bytes: 16_000, valueBytes: 2048 };
const SCOPE_ROOM: Room = { entries: 8, bytes: 4000 };
const MAX_NAME_LENGTH = 128;
const MAX_LINE_BYTES = 256_000;
/** Loki writes a structured body as JSON, in which a character can take six bytes. */
const MAX_STRUCTURED_BODY_BYTES = 40_000;

type Field = readonly [key: string, value: AnyValue];

interface Fitted extends Room {
  readonly attributes: AnyValueMap;
  readonly dropped: number;
}

function leavesOf([key, value]: Field): Field[] {
  const fields = isObject(value) && !(value instanceof Uint8Array) ? Object.entries(value) : [];
  if (fields.length === 0) return [[key, value]];
  return fields.flatMap(([inner, each]) => leavesOf([`${key}.${inner}`, each as AnyValue]));
}

/** Flattens maps as Loki would, but leaves the largest whole if there are too many entries. */
function flattened(fields: readonly Field[], maxEntries: number): Field[] {
  const groups = fields.map((field) => ({ field, leaves: leavesOf(field) }));
  let count = groups.reduce((sum, { leaves }) => sum + leaves.length, 0);
  for (const group of [...groups].sort((a, b) => b.leaves.length - a.leaves.length)) {
    if (count <= maxEntries || group.leaves.length === 1) break;
    count -= group.leaves.length - 1;
    group.leaves = [group.field];
  }
  return groups.flatMap(({ leaves }) => leaves);
}

/** Loki keeps only ASCII letters and digits of a name, and fails the whole request for a name that has none. */
function usableName(key: string, taken: Set<string>): string {
  const spelled = (text: string): string => `u${text.codePointAt(0)?.toString(16)}`;
  const start = key.slice(0, MAX_NAME_LENGTH);
  const ascii = start.replace(/[a-z\d]/i.test(start) ? /[^ -~]/gu : /./gsu, spelled).slice(0, MAX_NAME_LENGTH) || 'key';
  const stored = (name: string): string => name.replace(/[^a-z\d]+/gi, '_').replace(/^\d/, 'key_$&');
  let name = ascii;
  for (let number = 2; taken.has(stored(name)); number++) name = `${ascii}_${number}`;
  taken.add(stored(name));
  return name;
}

/** The most that any one value may keep, if all must fit in `bytes`. */
function fairShare(sizes: readonly number[], bytes: number): number {
  let left = bytes;
  for (const [index, size] of [...sizes].sort((a, b) => a - b).entries()) {
    const share = Math.floor(left / (sizes.length - index));
    if (size > share) return share;
    left -= size;
  }
  return Infinity;
}

/** Flat attributes within `room`, and how much of it they take. The exception is the last thing to go. */
function fitAttributes(attributes: AnyValueMap, room: Room): Fitted {
  const rank = ([key]: Field): number => (key.startsWith('exception.') ? 0 : 1);
  const fields = flattened(Object.entries(attributes), room.entries).sort((a, b) => rank(a) - rank(b));
  const taken = new Set<string>();
  const kept = fields.slice(0, room.entries).map(([key, value]) => {
    const text = textOf(value);
    const isBytes = value instanceof Uint8Array;
    const flat = typeof value === 'object' && value !== null && !isBytes ? text : value;
    return { name: usableName(key, taken), flat, text, size: utf8Length(text) };
  });
  const nameBytes = kept.reduce((sum, { name }) => sum + name.length + 'key_'.length, 0);
  const sizes = kept.map(({ size }) => size);
  const cap = Math.min(fairShare(sizes, room.bytes - nameBytes), room.valueBytes ?? Infinity);
  return {
    attributes: Object.fromEntries(
      kept.map(({ name, flat, text, size }) => [name, size > cap ? cutToBytes(text, cap) : flat]),
    ),
    dropped: fields.length - kept.length,
    entries: kept.length,
    bytes: sizes.reduce((sum, size) => sum + Math.min(size, cap), nameBytes),
  };
}

function fitBody(body: AnyValue): AnyValue {
  const text = textOf(body);
  return utf8Length(text) <= MAX_STRUCTURED_BODY_BYTES ? body : cutToBytes(text, MAX_LINE_BYTES);
}

/** A transform that keeps records within the default limits and key rules of Loki. */
export function lokiTransform(): (record: ReadableLogRecord) => ReadableLogRecord {
  const fitResource = onceEach(({ attributes }: Resource) => {
    const used = fitAttributes(attributes as AnyValueMap, RESOURCE_ROOM);
    return { used, resource: resourceFromAttributes(used.attributes as Attributes) };
  });
  const fitScope = onceEach((source: InstrumentationScope) => {
    const used = fitAttributes(source.attributes ?? {}, SCOPE_ROOM);
    const [name, version] = [cutToBytes(source.name, 512), source.version && cutToBytes(source.version, 128)];
    return { used, scope: { ...source, name, version, attributes: used.attributes } };
  });
  return (record) => {
    const { resource, used: byResource } = fitResource(record.resource);
    const { scope, used: byScope } = fitScope(record.instrumentationScope);
    const { attributes, dropped } = fitAttributes(record.attributes, {
      entries: LINE_ROOM.entries - byResource.entries - byScope.entries,
      bytes: LINE_ROOM.bytes - byResource.bytes - byScope.bytes,
    });
    const droppedAttributesCount = record.droppedAttributesCount + dropped;
    const body = fitBody(record.body);
    return { ...record, resource, instrumentationScope: scope, body, attributes, droppedAttributesCount };
  };
}
