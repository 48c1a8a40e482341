import type { AnyValue, AnyValueMap } from '@opentelemetry/api-logs';
import { aString, type Check, listOf, must, oneOf, refuse, shape } from '../options/check.js';
import { freeKey, setField } from '../record/capture/objects.js';
import { type LevelName, SEVERITY } from '../record/levels.js';
import type { Resource } from '../record/log-record.js';

const ENVELOPE_KEYS = [
  'time',
  'epoch',
  'level',
  'service',
  'logger',
  'msg',
  'event_name',
  'trace_id',
  'span_id',
  'trace_flags',
  'dropped_attributes',
] as const;

/** A field that spanlog itself writes on a line. */
export type EnvelopeKey = (typeof ENVELOPE_KEYS)[number];

/** Adapts JSON and logfmt lines to what their reader expects. */
export interface Schema {
  /** New names for envelope keys, such as `{ msg: 'message' }`. */
  keys?: Partial<Record<EnvelopeKey, string>>;
  /** `time` as ISO text in UTC (default), as `local` time with its offset, or as epoch milliseconds. `both` adds `epoch` to UTC. */
  time?: 'iso' | 'local' | 'epoch' | 'both';
  /** Other values for levels, such as `{ warn: 'WARNING' }` or `{ info: 30 }`. `success` follows `info` unless given. */
  levels?: Partial<Record<LevelName, string | number>>;
  /** The resource attributes to put on each line, such as `['service.version', 'host.name']`. */
  resource?: readonly string[];
  /** Nests the `exception.*` attributes under this key, as `{ type, message, stack, ... }`. */
  exception?: string;
}

/** How the line that a platform reads differs from format 1. */
export interface Dialect extends Pick<Schema, 'keys' | 'levels'> {
  readonly omits?: readonly EnvelopeKey[];
  /** Further fields, which are the same for all records of a resource. */
  readonly fields?: Readonly<Record<string, (resource: Resource) => AnyValue>>;
  /** The platform's names for attributes. */
  readonly attributes?: Readonly<Record<string, string>>;
  /** Other names from which it would take the severity, message, time, trace or origin. */
  readonly reserved?: readonly string[];
  /** It reads `a.b` as the `b` inside `a`, so `a` and `a.b.c` clash with it. */
  readonly nestsAtDots?: boolean;
  /** The names under which it takes nothing but an object. */
  readonly objects?: readonly string[];
  /** The message comes right after the level, and is always text. */
  readonly leadsWithMessage?: boolean;
  /** `trace_flags` is written as whether the trace is sampled. */
  readonly wantsSampled?: boolean;
  /** The stack is written as an array of its lines. */
  readonly wantsStackLines?: boolean;
  /** What goes before the line. */
  readonly prefixes?: Readonly<Record<LevelName, string>>;
}

/** A schema and a dialect, with the defaults filled in. */
export interface Envelope {
  /** Undefined for a field that is left out. */
  readonly keys: Readonly<Record<EnvelopeKey, string | undefined>>;
  readonly time: NonNullable<Schema['time']>;
  /** `further` is the name of a further level, which shows unless the format has a value for the level around it. */
  levelValue(level: LevelName, further?: string): string | number;
  resourceFields(resource: Resource): AnyValueMap;
  /** The name an attribute is written under. No two attributes get the same one, nor an envelope key's. */
  attributeName(key: string): string;
  /** Whether an attribute's value decides if it keeps that name, which only `arrange` can tell. */
  dependsOnValue(key: string): boolean;
  /** Whether an attribute goes inside the schema's `exception` key; undefined if there is none. */
  readonly isNested: ((key: string) => boolean) | undefined;
  /** The attributes as they are written. */
  arrange(attributes: AnyValueMap): AnyValueMap;
}

const EXCEPTION = 'exception.';
export const STACKTRACE = 'exception.stacktrace';

function checksFor(keys: readonly string[], check: Check): Check {
  return shape(Object.fromEntries(keys.map((key) => [key, check])));
}

export const aSchema: Check = (value, name) => {
  const aLevelValue = must('text or a number', (each) => (typeof each === 'string' ? !!each : Number.isFinite(each)));
  shape<Schema>({
    keys: checksFor(ENVELOPE_KEYS, aString),
    time: oneOf(['iso', 'local', 'epoch', 'both']),
    levels: checksFor(Object.keys(SEVERITY), aLevelValue),
    resource: listOf(aString),
    exception: aString,
  })(value, name);
  const { keys, exception } = value as Schema;
  const names = ENVELOPE_KEYS.map((key) => keys?.[key] ?? key);
  refuseRepeats(names, `${name}.keys`);
  refuseRepeats([...names, exception], `${name}.exception`);
};

function refuseRepeats(names: readonly (string | undefined)[], option: string): void {
  if (names.some((name, index) => name !== undefined && names.indexOf(name) < index))
    refuse(option, 'gives two fields the same name');
}

/** Tells whether an attribute of some name would be taken for one of the `written` fields. */
function clashTest(
  written: readonly string[],
  { reserved = [], objects, nestsAtDots }: Dialect,
): (key: string) => boolean {
  const taken = new Set([...written, ...reserved]);
  const overlaps = (key: string): boolean =>
    written.some((name) => name.startsWith(`${key}.`) || key.startsWith(`${name}.`));
  const clashes = (key: string): boolean =>
    taken.has(key) ||
    (nestsAtDots === true && overlaps(key)) ||
    (key.startsWith('attr.') && (objects?.includes(key.slice(5)) || clashes(key.slice(5))));
  return clashes;
}

/** Whether `value`, or a value inside it, is something else where `objects` says that an object must be. */
function misfits(objects: ReadonlySet<string>, path: string, value: AnyValue): boolean {
  if (!objects.has(path) || value === null || value === undefined) return false;
  if (Array.isArray(value)) return value.some((item) => misfits(objects, path, item));
  if (typeof value !== 'object' || ArrayBuffer.isView(value)) return true;
  return Object.keys(value).some((key) => misfits(objects, `${path}.${key}`, value[key]));
}

/** Where both say something, the schema wins. Throws if together they give two fields one name. */
export function envelopeOf(schema: Schema = {}, dialect: Dialect = {}): Envelope {
  const { time = 'iso', exception } = schema;
  const nameOf = (key: EnvelopeKey): string | undefined =>
    (key === 'epoch' && time !== 'both') || (dialect.omits?.includes(key) && !schema.keys?.[key])
      ? undefined
      : (schema.keys?.[key] ?? dialect.keys?.[key] ?? key);
  const keys = Object.fromEntries(ENVELOPE_KEYS.map((key) => [key, nameOf(key)])) as Envelope['keys'];
  const isNested = exception === undefined ? undefined : (key: string): boolean => key.startsWith(EXCEPTION);
  const moved = new Map(Object.entries(dialect.attributes ?? {}).filter(([key]) => !isNested?.(key)));
  const fields = Object.entries(dialect.fields ?? {});
  const written = [...Object.values(keys), ...fields.map(([name]) => name), ...moved.values(), exception].filter(
    (name) => name !== undefined,
  );
  refuseRepeats(written, 'schema, in this format,');
  for (const name of schema.resource ?? []) {
    if (written.includes(name)) continue;
    written.push(name);
    fields.push([
      name,
      ({ attributes }) => (Object.hasOwn(attributes, name) ? (attributes[name] as AnyValue) : undefined),
    ]);
  }
  const clashes = clashTest(written, dialect);
  const attributeName = (key: string): string => moved.get(key) ?? (clashes(key) ? `attr.${key}` : key);
  const objects = new Set(dialect.objects);
  const valueIn = (levels: Schema['levels'], level: LevelName): string | number | undefined =>
    levels?.[level] ?? (level === 'success' ? levels?.info : undefined);
  return {
    keys,
    time,
    attributeName,
    dependsOnValue: (key) => objects.has(key) && attributeName(key) === key,
    isNested,
    levelValue: (level, further) => valueIn(schema.levels, level) ?? valueIn(dialect.levels, level) ?? further ?? level,
    resourceFields: (resource) => Object.fromEntries(fields.map(([name, valueOn]) => [name, valueOn(resource)])),
    arrange(attributes) {
      const arranged: AnyValueMap = {};
      const nested: AnyValueMap = {};
      for (const key of Object.keys(attributes)) {
        const value = attributes[key];
        if (isNested?.(key)) {
          const name = key === STACKTRACE ? 'stack' : key.slice(EXCEPTION.length);
          setField(nested, freeKey(nested, name), value);
          setField(arranged, exception as string, nested);
        } else {
          const isSplit = dialect.wantsStackLines && key === STACKTRACE && typeof value === 'string';
          const name = misfits(objects, key, value) ? `attr.${key}` : attributeName(key);
          setField(arranged, name, isSplit ? value.split('\n') : value);
        }
      }
      return arranged;
    },
  };
}

/** The service's name, unless it is OTel's placeholder. */
export function serviceNameOf(resource: Resource): string | undefined {
  const name = resource.attributes['service.name'];
  return typeof name === 'string' && !name.startsWith('unknown_service') ? name : undefined;
}

export function environmentOf({ attributes }: Resource): AnyValue {
  return (attributes['deployment.environment.name'] ?? attributes['deployment.environment']) as AnyValue;
}

export function traceFlagsText(flags: number): string {
  return flags === 1 ? '01' : (flags & 0xff).toString(16).padStart(2, '0');
}

/** A time as ISO text. A local one ends in its offset, also where that is zero. */
export function timeText(time: number, style: Envelope['time']): string {
  if (style !== 'local') return new Date(time).toISOString();
  const offsetMs = -Math.round(new Date(time).getTimezoneOffset()) * 60_000;
  const offset = (offsetMs < 0 ? '-' : '+') + new Date(Math.abs(offsetMs)).toISOString().slice(11, 16);
  return new Date(time + offsetMs).toISOString().slice(0, -1) + offset;
}
