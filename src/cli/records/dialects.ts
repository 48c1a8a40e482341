import { timeOf } from '../../formats/reading/values.js';
import { isObject } from '../../options/check.js';
import { type Fields, freeKey, setField } from '../../record/capture/objects.js';
import { SEVERITY } from '../../record/levels.js';
import { fieldAt, textOf } from '../query/fields.js';
import { completeAccessRecord } from './access-logs.js';
import type { FoundRecord } from './entry.js';
import { errorOfText, errorOfThrown } from './thrown.js';

/** Serilog's `{Name}`, `{@Name}` and `{Name,8:000}`, which PHP's and MongoDB's `{name}` fit too. `{{` is a brace. */
const NAMED_HOLE = /\{\{|\}\}|\{[@$]?([\w.]{1,200})(?:,-?\d{1,4})?(:[^{}]{1,200})?\}/g;
/** SLF4J's `{}`, unless a backslash is before it. */
const NUMBERED_HOLE = /\\?\{\}/g;
/** A short template can name one long value many times. */
const MAX_VALUE_LENGTH = 1000;
const MAX_TEMPLATE_LENGTH = 10_000;

function holeText(value: unknown): string {
  const text = textOf(value);
  return text.length > MAX_VALUE_LENGTH ? `${text.slice(0, MAX_VALUE_LENGTH)}…` : text;
}

function fill(record: FoundRecord, holes: RegExp, filling: (hole: string, name?: string, format?: string) => string) {
  const { body } = record;
  if (typeof body !== 'string' || body.length > MAX_TEMPLATE_LENGTH) return;
  record.body = body.replace(holes, filling);
  if (record.body !== body) record.template = body;
}

/** Fills the message's named holes from the attributes. `renderings` are the texts of the holes that have a format. */
function fillByName(record: FoundRecord, renderings: readonly unknown[] = [], escapesBraces = false): void {
  let next = 0;
  fill(record, NAMED_HOLE, (hole, name, format) => {
    if (name === undefined) return escapesBraces ? hole.charAt(0) : hole;
    const value = (format === undefined ? undefined : renderings[next++]) ?? fieldAt(record.attributes, name);
    return value === undefined ? hole : holeText(value);
  });
}

/** Fills each `{}` in the message with the next of `values`. */
function fillInOrder(record: FoundRecord, values: readonly unknown[]): void {
  let next = 0;
  fill(record, NUMBERED_HOLE, (hole) => (hole === '{}' && next < values.length ? holeText(values[next++]) : '{}'));
}

const TRACE_ID_KEY = /^trace[_.-]?id$/i;
const SPAN_ID_KEY = /^span[_.-]?id$/i;
const MONGO_LEVELS: Record<string, number> = {
  F: SEVERITY.fatal,
  E: SEVERITY.error,
  W: SEVERITY.warn,
  I: SEVERITY.info,
  D: SEVERITY.debug,
};

/** What a logger writes that names alone cannot describe: lists of scopes, templates, and exceptions as objects. */
interface Dialect {
  /** It counts on a line that has all these fields. */
  readonly marks: readonly string[];
  complete(record: FoundRecord, line: Fields): void;
}

function take({ attributes }: FoundRecord, key: string): unknown {
  const value = attributes[key];
  delete attributes[key];
  return value;
}

/** Makes attributes of the fields of an object, or of each object in a list. */
function lift(record: FoundRecord, nested: unknown, ignored: readonly string[] = []): void {
  const { attributes } = record;
  for (const [key, value] of [nested].flat().filter(isObject).flatMap(Object.entries)) {
    if (ignored.includes(key) || attributes[key] === value) continue;
    setField(attributes, freeKey(attributes, key), value);
  }
}

function takeIds(record: FoundRecord): void {
  for (const [key, value] of Object.entries(record.attributes)) {
    const part = TRACE_ID_KEY.test(key) ? 'traceId' : SPAN_ID_KEY.test(key) ? 'spanId' : undefined;
    if (part === undefined || typeof value !== 'string' || (record[part] ?? value) !== value) continue;
    take(record, key);
    record[part] = value;
  }
}

function takeError(record: FoundRecord, key: string, read: typeof errorOfText): void {
  const error = record.error ?? read(record.attributes[key]);
  if (error !== record.error || record.attributes[key] === null) take(record, key);
  record.error = error;
}

const DIALECTS: Record<string, Dialect> = {
  "Logback's JsonEncoder": {
    marks: ['loggerName', 'threadName'],
    complete(record, line) {
      takeError(record, 'throwable', errorOfThrown);
      lift(record, take(record, 'kvpList'));
      if (Array.isArray(line.arguments)) fillInOrder(record, take(record, 'arguments') as unknown[]);
      record.body = take(record, 'formattedMessage') ?? record.body;
    },
  },
  "Log4j's JsonLayout": {
    marks: ['loggerName', 'thread'],
    complete(record, { instant, contextMap }) {
      takeError(record, 'thrown', errorOfThrown);
      // With `propertiesAsList`.
      if (Array.isArray(contextMap)) {
        take(record, 'contextMap');
        lift(record, Object.fromEntries(contextMap.filter(isObject).map(({ key, value }) => [key, value])));
      }
      const time = isObject(instant) ? timeOf({ seconds: instant.epochSecond }) : undefined;
      if (time === undefined || !isObject(instant)) return;
      record.time = time + Math.floor((Number(instant.nanoOfSecond) || 0) / 1e6);
      take(record, 'instant');
    },
  },
  GELF: {
    marks: ['short_message'],
    complete(record) {
      // Spring Boot repeats the message and the stack there.
      if (record.error) take(record, 'full_message');
      for (const key of Object.keys(record.attributes)) {
        if (/^_[a-z]/i.test(key) && !record.routineKeys?.includes(key))
          lift(record, { [key.slice(1)]: take(record, key) });
      }
    },
  },
  Monolog: {
    marks: ['level_name', 'channel'],
    complete(record) {
      // PHP writes an empty map as a list.
      for (const key of ['context', 'extra']) {
        const nested = record.attributes[key];
        if (isObject(nested) || (Array.isArray(nested) && nested.length === 0)) lift(record, take(record, key));
      }
      takeError(record, 'exception', errorOfThrown);
      fillByName(record);
    },
  },
  ".NET's JSON console": {
    marks: ['LogLevel', 'Category'],
    complete(record, { State: state }) {
      takeError(record, 'Exception', errorOfText);
      const template = isObject(state) ? state['{OriginalFormat}'] : undefined;
      if (typeof template === 'string') record.template = template;
      const scopes = [take(record, 'Scopes') ?? []].flat();
      lift(record, [take(record, 'State'), ...scopes], ['Message', '{OriginalFormat}']);
      const texts = scopes.filter((scope) => !isObject(scope));
      if (texts.length > 0) lift(record, { Scopes: texts });
    },
  },
  "Serilog's compact format": {
    marks: ['@t'],
    complete(record, line) {
      record.severity ??= '@l' in line ? undefined : SEVERITY.info;
      takeError(record, '@x', errorOfText);
      if (!('@m' in line)) fillByName(record, [take(record, '@r') ?? []].flat(), true);
    },
  },
  "Serilog's JsonFormatter": {
    marks: ['MessageTemplate'],
    complete(record, line) {
      takeError(record, 'Exception', errorOfText);
      if (!('RenderedMessage' in line)) fillByName(record, [], true);
      else record.template = String(take(record, 'MessageTemplate'));
    },
  },
  "Rust's tracing": {
    marks: ['level', 'spans'],
    complete(record, { spans }) {
      record.traceId ??= [spans]
        .flat()
        .filter(isObject)
        .map(({ trace_id }) => trace_id)
        .find((id) => typeof id === 'string');
    },
  },
  MongoDB: {
    marks: ['t', 's', 'c', 'ctx'],
    complete(record, { s: level }) {
      record.severity ??= typeof level === 'string' ? MONGO_LEVELS[level.charAt(0)] : undefined;
      if (record.severity !== undefined) take(record, 's');
      fillByName(record);
    },
  },
  // It gives each record a verbosity, but for errors.
  "klog's JSON": {
    marks: ['ts', 'caller', 'msg'],
    complete(record, line) {
      record.severity ??= typeof line.v === 'number' ? SEVERITY.info : 'err' in line ? SEVERITY.error : undefined;
    },
  },
};

const ALL = Object.values(DIALECTS);

/** Finishes reading another logger's record. */
export function completeRecord(record: FoundRecord): void {
  const { line } = record;
  if (line === undefined || record.isOwn) return;
  const dialect = ALL.find(({ marks }) => marks.every((key) => key in line));
  dialect?.complete(record, line);
  if (dialect) takeIds(record);
  else completeAccessRecord(record, line);
}
