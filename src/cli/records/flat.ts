import { stripVTControlCharacters } from 'node:util';
import { envelopeOf } from '../../formats/envelope.js';
import { isErrorValue } from '../../formats/pretty/errors.js';
import { type Fields, setField } from '../../record/capture/objects.js';
import { fingerprint } from '../../record/errors/fingerprint.js';
import { levelOf, SEVERITY, SILENT, severityOf } from '../../record/levels.js';
import { type ReadRecord, timeOf } from './entry.js';

/** The names in winston's syslog levels that spanlog lacks. */
const SYSLOG_LEVELS = new Map(Object.entries({ notice: 9, crit: 21, alert: 21, emerg: 21 }));
const PINO_BASE = ['pid', 'hostname', 'v'];
const TRACE_ID = /^[\da-f]{32}$/;
const { attributeName } = envelopeOf();

function severityFrom(level: unknown): number | undefined {
  // pino counts from 10 (trace) to 60 (fatal).
  if (typeof level === 'number' && level >= 10 && level < 100) return Math.min(Math.floor(level / 10), 6) * 4 - 3;
  if (typeof level !== 'string') return undefined;
  const severity = severityOf(level) ?? severityOf(stripVTControlCharacters(level)) ?? SYSLOG_LEVELS.get(level);
  return severity === SILENT ? undefined : severity;
}

/** Moves the error of a pino or winston line to where spanlog has it. */
function adoptError(attributes: Fields, body: unknown): void {
  if (attributes['exception.type'] !== undefined || attributes['exception.message'] !== undefined) return;
  const key = isErrorValue(attributes.err) ? 'err' : isErrorValue(attributes.error) ? 'error' : 'stack';
  const found = attributes[key];
  if (key === 'stack' && !(typeof found === 'string' && found.includes('\n    at '))) return;
  const { type, name, message, stack, ...details } = (key === 'stack' ? { stack: found } : found) as Fields;
  const [, heading = 'Error', said = body] = /^([\w$.]+)(?: \[\w+\])?: (.*)/.exec(String(stack)) ?? [];
  const kind = typeof type === 'string' ? type : typeof name === 'string' ? name : heading;
  const text = [message, said].find((each) => typeof each === 'string') ?? '';
  delete attributes[key];
  attributes['exception.type'] = kind;
  attributes['exception.message'] = text;
  attributes['exception.stacktrace'] = stack;
  attributes['exception.fingerprint'] = fingerprint(kind, String(text), String(stack));
  if (Object.keys(details).length > 0) attributes['exception.details'] = details;
}

/** A spanlog, pino or winston line as a record, unless it is other JSON. An unreadable field stays an attribute. */
export function flatRecord(line: Fields, isOwn: boolean): ReadRecord | undefined {
  const severity = severityFrom(line.level);
  const bodyKey = line.msg === undefined ? 'message' : 'msg';
  if (severity === undefined && line[bodyKey] === undefined) return undefined;
  const used = [bodyKey];
  const text = (key: string): string | undefined => {
    const value = line[key];
    return typeof value === 'string' && used.push(key) ? value : undefined;
  };
  const time = (key: string): number | undefined => {
    const value = timeOf(line[key]);
    return value !== undefined && used.push(key) ? value : undefined;
  };
  const isPino = typeof line.level === 'number';
  // On spanlog's lines these are the application's attributes, unless a schema gave their names to real ids.
  const hasCamelIds = !isOwn || (line.trace_id === undefined && TRACE_ID.test(String(line.traceId)));
  const dropped = line.dropped_attributes;
  if (severity !== undefined) used.push('level');
  if (typeof dropped === 'number') used.push('dropped_attributes');
  const record: ReadRecord = {
    time: time('time') ?? time('timestamp') ?? time('@timestamp'),
    level: levelOf(severity ?? SEVERITY.info, 'success'),
    severity: severity ?? SEVERITY.info,
    service: text('service'),
    logger: text('logger') ?? (isPino ? text('name') : undefined),
    body: line[bodyKey],
    eventName: text('event_name'),
    traceId: text('trace_id') ?? (hasCamelIds ? text('traceId') : undefined),
    spanId: text('span_id') ?? (hasCamelIds ? text('spanId') : undefined),
    traceFlags: text('trace_flags'),
    droppedAttributes: typeof dropped === 'number' ? dropped : undefined,
    attributes: {},
    routineKeys: isPino ? PINO_BASE : undefined,
    line,
    isOwn,
  };
  for (const key of Object.keys(line)) {
    if (used.includes(key)) continue;
    const isEscaped = key.startsWith('attr.') && key.length < 200 && attributeName(key.slice(5)) === key;
    setField(record.attributes, isEscaped ? key.slice(5) : key, line[key]);
  }
  if (!isOwn) adoptError(record.attributes, record.body);
  return record;
}
