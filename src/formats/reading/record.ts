import { isObject } from '../../options/check.js';
import type { Fields } from '../../record/capture/objects.js';
import { SEVERITY } from '../../record/levels.js';
import { type Envelope, envelopeOf } from '../envelope.js';
import { PLATFORMS } from '../platforms.js';
import { errorTextIn, type ReadError, takeError, takeNestedError } from './errors.js';
import { isOwnLine, objectOf } from './json.js';
import { pairsOf } from './logfmt.js';
import { SYSLOG_NUMBERS } from './loggers.js';
import { type NamedLine, Names } from './names.js';
import { severityFrom, timeOf } from './values.js';

/** A record that some logger wrote. What its line does not say, or says in a way that is not understood, is unset. */
export interface ReadRecord {
  /** Epoch milliseconds. */
  time?: number;
  severity?: number;
  service?: string;
  logger?: string;
  body?: unknown;
  eventName?: string;
  traceId?: string;
  spanId?: string;
  traceFlags?: string;
  droppedAttributes?: number;
  error?: ReadError;
  /** The attribute that tells of an error in text alone. */
  errorText?: string;
  attributes: Fields;
  /** The attributes that people need not see. */
  routineKeys?: readonly string[];
  /** What surrounds the record: OTLP's resource, or the fields of the platform's record that held it. */
  origin?: Fields;
  /** The fields as its line has them. */
  line?: Fields;
  /** Whether that line is in spanlog's format 1. */
  isOwn?: boolean;
}

const TRACE_ID = /^[\da-f]{32}$/;
/** journald takes a line's level from this prefix. */
const PRIORITY = /^<([0-7])>/;

/** What `read` makes of `text`. A leading `<N>` gives the severity that it lacks, and makes plain text a record. */
export function withPriority<Read extends { severity?: number }>(
  text: string,
  read: (line: string) => Read | undefined,
): Read | { severity?: number; body: string; attributes: Fields } | undefined {
  const [, priority] = text.startsWith('<') ? (PRIORITY.exec(text) ?? []) : [];
  if (priority === undefined) return read(text);
  const line = text.slice(3);
  const record = read(line) ?? { severity: undefined, body: line, attributes: {} };
  record.severity ??= severityFrom(priority, SYSLOG_NUMBERS);
  return record;
}

/** A platform's record may hold another platform's. */
export const MAX_WRAPPINGS = 3;

export function aText(value: unknown): string | undefined {
  return typeof value === 'string' ? value : undefined;
}

/** In logfmt, a span id that happens to have no letter reads as a number. */
export function aSpanId(value: unknown): string | undefined {
  return typeof value === 'number' && String(value).length === 16 ? String(value) : aText(value);
}

/** Google Cloud puts the project before the id. */
export function aTraceId(value: unknown): string | undefined {
  return aText(value)?.replace(/^projects\/[^/]+\/traces\//, '');
}

export function someFlags(value: unknown): string | undefined {
  if (typeof value === 'boolean') return value ? '01' : '00';
  return aText(value);
}

/** journald gives text that has control characters as a list of bytes. */
export function aPayload(value: unknown): Fields | string | undefined {
  if (Array.isArray(value) && value.every(Number.isInteger)) return new TextDecoder().decode(Uint8Array.from(value));
  return isObject(value) ? value : aText(value);
}

/** Whatever a `schema` calls them, spanlog's lines start with the time and the level. */
function takeByPosition(line: NamedLine, record: ReadRecord): void {
  const [first = '', ...next] = line.keys.slice(0, 3);
  const time = timeOf(line.line[first]);
  if (time === undefined) return;
  const levelKey = next.find((key) => line.line[key] !== time) ?? '';
  const severity = line.line[levelKey] === record.body ? undefined : severityFrom(line.line[levelKey]);
  if (severity === undefined) return;
  if (record.time === undefined) line.takeKey(first);
  if (record.severity === undefined) line.takeKey(levelKey);
  record.time ??= time;
  record.severity ??= severity;
}

/** Reads the lines of any logger in the table. A field that it cannot read stays an attribute. */
export class RecordReader {
  private readonly envelopes: readonly Envelope[] = [{}, ...Object.values(PLATFORMS)].map((each) =>
    envelopeOf({}, each),
  );

  constructor(private readonly names: Names = new Names()) {}

  /** The record in a line of JSON or logfmt, which may start with journald's `<N>`. */
  fromText(text: string, depth = 0): ReadRecord | undefined {
    return withPriority(text, (line) =>
      line.startsWith('{') ? this.fromJson(line, depth) : this.fromLogfmt(line, depth),
    );
  }

  /** The record in a line's fields, unless they hold neither a level nor a message. */
  fromFields(fields: Fields, isOwn = false, depth = 0): ReadRecord | undefined {
    const record = this.read(fields, isOwn, depth);
    return record.severity === undefined && record.body === undefined && !record.origin ? undefined : record;
  }

  private fromJson(json: string, depth: number): ReadRecord | undefined {
    const fields = objectOf(json);
    return fields && this.fromFields(fields, isOwnLine(json), depth);
  }

  private fromLogfmt(text: string, depth: number): ReadRecord | undefined {
    const fields = pairsOf(text);
    const record = fields && this.fromFields(fields, false, depth);
    // Pairs with a message alone may be any program's text.
    return record?.severity === undefined && record?.time === undefined ? undefined : record;
  }

  private read(fields: Fields, isOwn: boolean, depth: number): ReadRecord {
    const line = this.names.of(fields, isOwn);
    const payload = depth < MAX_WRAPPINGS ? line.take('payload', aPayload) : undefined;
    // On spanlog's lines `traceId` and `spanId` are the application's, unless a schema gave these names to real ids.
    const hasIds = !isOwn || fields.trace_id !== undefined || TRACE_ID.test(String(aText(fields.traceId)));
    const record: ReadRecord = {
      time: line.take('time', timeOf),
      severity: line.take('level', (level, { numbers }) => severityFrom(level, numbers)),
      service: line.take('service', aText),
      logger: line.take('logger', aText),
      body: payload ?? line.take('message', (body) => body),
      eventName: line.take('eventName', aText),
      traceId: hasIds ? line.take('traceId', aTraceId) : undefined,
      spanId: hasIds ? line.take('spanId', aSpanId) : undefined,
      traceFlags: line.take('traceFlags', someFlags),
      droppedAttributes: line.take('dropped', (count) => (typeof count === 'number' ? count : undefined)),
      error: undefined,
      errorText: undefined,
      attributes: fields,
      routineKeys: line.routineKeys,
      line: fields,
      isOwn,
    };
    if (record.time === undefined || record.severity === undefined) takeByPosition(line, record);
    record.error = takeNestedError(line);
    if (!isOwn) record.error ??= takeError(line, record.body, (record.severity ?? 0) >= SEVERITY.error);
    if (record.error === undefined) record.errorText = errorTextIn(line);
    record.attributes = line.rest((key) => this.unescaped(key, isOwn));
    if (payload !== undefined) return this.unwrapped(record, payload, depth + 1);
    // Log shippers and exports keep the application's line as the message of a record that has no level.
    const { severity, body } = record;
    const mayHoldLine = severity === undefined && depth < MAX_WRAPPINGS && typeof body === 'string' && body[0] === '{';
    return mayHoldLine ? this.unwrapped(record, body, depth + 1) : record;
  }

  /** What the application wrote counts first, and the platform's record fills the gaps. */
  private unwrapped(outer: ReadRecord, payload: Fields | string, depth: number): ReadRecord {
    const inner = isObject(payload) ? this.read(payload, false, depth) : this.fromText(payload.trim(), depth);
    if (inner === undefined) return { ...outer, body: String(payload).trimEnd() };
    const { time, severity, service, traceId, spanId, traceFlags, attributes } = outer;
    const said = Object.fromEntries(Object.entries(inner).filter(([, value]) => value !== undefined));
    const origin = { ...attributes, ...inner.origin };
    return { time, severity, service, traceId, spanId, traceFlags, ...said, attributes: inner.attributes, origin };
  }

  /** spanlog writes an attribute that is named like one of its own fields as `attr.<name>`. */
  private unescaped(key: string, isOwn: boolean): string {
    if (!key.startsWith('attr.') || key.length >= 200) return key;
    const envelopes = isOwn ? this.envelopes.slice(0, 1) : this.envelopes;
    return envelopes.some(({ attributeName }) => attributeName(key.slice(5)) === key) ? key.slice(5) : key;
  }
}
