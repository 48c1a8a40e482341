import { envelopeOf } from '../../formats/envelope.js';
import { takeNestedError } from '../../formats/reading/errors.js';
import { hasMoreThan, isOwnLine, type Member, membersOf, objectOf } from '../../formats/reading/json.js';
import { pairsOf } from '../../formats/reading/logfmt.js';
import { type LoggerRow, loggerRows } from '../../formats/reading/loggers.js';
import { type NamedLine, Names, type ReadValue } from '../../formats/reading/names.js';
import { aPayload, MAX_WRAPPINGS, withPriority } from '../../formats/reading/record.js';
import { severityFrom, timeOf } from '../../formats/reading/values.js';
import { isObject } from '../../options/check.js';
import { type Fields, freeKey, setField } from '../../record/capture/objects.js';
import { dateOf, type ObjectReader } from './objects.js';
import { recordFrom, type StreamRecord } from './parts.js';
import type { PinoLines } from './pino.js';

/** What one logger calls the time, level and message. Unlike the command's rows, these never mix on a line. */
interface Layout extends LoggerRow {
  /** Its time may be a count since 1970. */
  counts?: true;
}

/** A line with more fields, or levels of them, is text. Reading it would take seconds, for a record that holds few. */
const MAX_FIELDS = 10_000;

function layouts(rows: Record<string, LoggerRow>): Record<string, Layout> {
  const like = (name: string, more?: Layout): Layout => {
    const { mark, lacks, time, level, numbers, message, payload } = rows[name] as LoggerRow;
    return { mark, lacks, time, level, numbers, message, payload, ...more };
  };
  return {
    journald: like('journald', { counts: true }),
    'Google Cloud export': like('Google Cloud export', { time: 'timestamp', level: 'severity' }),
    'CloudWatch export': like('CloudWatch export', { time: 'timestamp', counts: true }),
    'CloudWatch Insights export': like('CloudWatch Insights export', { lacks: '@level', time: '@timestamp' }),
    hclog: like('hclog', { time: '@timestamp' }),
    ECS: like('ECS', { message: 'message' }),
    'python-json-logger': like('python-json-logger', { time: 'asctime timestamp', message: 'message' }),
    loguru: like('loguru', { counts: true }),
    'zap for development': like('zap for development'),
    log15: like('log15', { message: 'msg' }),
    GELF: like('GELF', { time: 'timestamp', counts: true }),
    Monolog: like('Monolog', { message: 'message' }),
    Serilog: like('Serilog'),
    "Serilog's JsonFormatter": like("Serilog's JsonFormatter", { time: 'Timestamp' }),
    '.NET': like('.NET', { time: 'Timestamp' }),
    MongoDB: like('MongoDB', { message: 'msg' }),
    'the OTel data model': like('the OTel data model', { counts: true }),
    "Rust's tracing": { lacks: 'msg message', time: 'timestamp', level: 'level', message: 'fields.message' },
    'Log4j and Logback': like('Log4j', {
      time: 'timeMillis instant.epochSecond timestamp',
      counts: true,
      level: 'level',
      message: 'message',
    }),
    'spanlog, slog and logrus': { readsOwn: true, time: 'time', counts: true, level: 'level', message: 'msg' },
    'zap and go-kit': { time: 'ts', counts: true, level: 'level', message: 'msg' },
    zerolog: { time: 'time', counts: true, level: 'level', message: 'message' },
    'Lambda and Logstash': { time: 'timestamp @timestamp', level: 'level', message: 'message' },
    'Google Cloud': like('Google Cloud', { time: 'time timestamp', message: 'message msg' }),
    Datadog: like('Datadog', { time: 'timestamp', message: 'message' }),
    structlog: like('structlog', { time: 'timestamp', counts: true, level: 'level log_level level_number' }),
  };
}

const aTime: ReadValue<number> = (value, { counts }: Layout) => (counts ? timeOf(value) : dateOf(value));
const aLevel: ReadValue<number> = (value, { numbers }) => severityFrom(value, numbers);
const aMessage: ReadValue<unknown> = (value, { message }) =>
  typeof value !== 'object' || message === 'Body' ? value : undefined;

/** How much it counts for a layout that a line has this part of it. */
const WEIGHTS = [
  ['payload', aPayload, 8],
  ['message', aMessage, 4],
  ['level', aLevel, 2],
  ['time', aTime, 1],
] as const;

/** The layouts that fit the line best, the likeliest first. */
function bestLayouts(line: NamedLine): LoggerRow[] {
  const scores = new Map<LoggerRow, number>();
  for (const [role, read, weight] of WEIGHTS) {
    line.peek(role, (value, row) => {
      if (read(value, row) !== undefined) scores.set(row, (scores.get(row) ?? 0) | weight);
      return undefined;
    });
  }
  const best = Math.max(2, ...scores.values());
  return [...scores.keys()].filter((row) => scores.get(row) === best);
}

function add(attributes: Fields, members: Iterable<Member>): void {
  let count = 1;
  for (const [key, value] of members) setField(attributes, freeKey(attributes, key, ++count), value);
}

/** Reads lines of JSON and logfmt. What it is not sure of stays an attribute. */
export class LineReader {
  private readonly envelope = envelopeOf();
  private readonly names: Names;

  constructor(
    private readonly pino: PinoLines,
    private readonly objects: ObjectReader,
  ) {
    const rows = loggerRows();
    const none = { time: undefined, level: undefined, message: undefined, payload: undefined };
    const otherParts = Object.values(rows).map((row) => ({ ...row, ...none }));
    this.names = new Names([], [...Object.values(layouts(rows)), ...otherParts]);
  }

  /** The record in a line, unless that is plain text. */
  read(text: string, depth = 0): StreamRecord | undefined {
    return withPriority(text, (line) =>
      line.startsWith('{') ? this.readJson(line, depth) : this.readLogfmt(line, depth),
    );
  }

  /** The record in the fields of a logger outside Node, unless they hold neither a level nor a message. */
  readFields(fields: Fields, isOwn = false, depth = 0): StreamRecord | undefined {
    const line = this.names.of(fields, isOwn);
    const [layout, ...rivals] = bestLayouts(line);
    if (layout === undefined) return undefined;
    const as =
      <Value>(read: ReadValue<Value>, chosen = layout): ReadValue<Value> =>
      (value, row) =>
        row === chosen ? read(value, row) : undefined;
    // Where two loggers would find two times, the record has neither. It arrives about when it was written.
    const time = line.peek('time', as(aTime));
    const isTimeSure = rivals.every((rival) => line.peek('time', as(aTime, rival)) === time);
    const payload = line.take('payload', as(aPayload));
    const heading = {
      time: isTimeSure ? line.take('time', as(aTime)) : undefined,
      severity: line.take('level', as(aLevel)),
      body: payload ?? line.take('message', as(aMessage)),
      error: isOwn ? takeNestedError(line) : undefined,
    };
    const record = recordFrom(heading, line, isOwn ? (key) => this.unescaped(key, fields) : undefined);
    return payload === undefined || depth === MAX_WRAPPINGS ? record : this.unwrapped(record, payload, depth + 1);
  }

  private readJson(json: string, depth: number): StreamRecord | undefined {
    const fields = hasMoreThan(MAX_FIELDS, json) ? undefined : objectOf(json);
    if (fields === undefined) return undefined;
    const members = membersOf(json, fields);
    const inNode = this.pino.readLine(json, members) ?? this.objects.readLine(members, fields);
    if (inNode !== undefined) return inNode;
    // slog and zap write a key again if the call has it too, after their own.
    const seen = new Set<string>();
    const repeats = members.filter(([key]) => seen.has(key) || !seen.add(key));
    if (repeats.length > 0) for (const [key, value] of [...members].reverse()) setField(fields, key, value);
    const record = this.readFields(fields, isOwnLine(json), depth);
    if (record !== undefined) add(record.attributes, repeats);
    return record;
  }

  private readLogfmt(text: string, depth: number): StreamRecord | undefined {
    const fields = pairsOf(text, MAX_FIELDS);
    const record = fields && this.readFields(fields, false, depth);
    // Pairs with a message alone may be any program's text.
    return record?.severity === undefined && record?.time === undefined ? undefined : record;
  }

  /** What the application wrote counts first, and the platform's record fills the gaps. */
  private unwrapped(outer: StreamRecord, payload: Fields | string, depth: number): StreamRecord {
    const inner = isObject(payload) ? this.readFields(payload, false, depth) : this.read(payload.trim(), depth);
    if (inner === undefined) return outer;
    add(inner.attributes, Object.entries(outer.attributes));
    const said = Object.fromEntries(Object.entries(inner).filter(([, value]) => value !== undefined));
    return { ...outer, body: undefined, ...said };
  }

  /** spanlog writes an attribute that is named like one of its own fields as `attr.<name>`. */
  private unescaped(key: string, fields: Fields): string {
    const name = key.slice(5);
    if (!key.startsWith('attr.') || key.length >= 200 || this.envelope.attributeName(name) !== key) return key;
    // These stay attributes themselves.
    return (name === 'service' || name === 'dropped_attributes') && name in fields ? key : name;
  }
}
