import { withoutColors } from '../../formats/format.js';
import { isDuration } from '../../formats/pretty/duration.js';
import { requestRowOf } from '../../formats/pretty/requests.js';
import { isObject } from '../../options/check.js';
import { type Fields, setField } from '../../record/capture/objects.js';
import { SEVERITY } from '../../record/levels.js';
import { type Entry, type FoundRecord, levelNameOf, plainAttribute, standardFieldsOf } from '../records/entry.js';

/** Where loggers say how long work took, and the milliseconds in their unit. A third name must be present too. */
const DURATIONS: readonly (readonly [field: string, unitMs: number, beside?: string])[] = [
  ['duration_ms', 1],
  ['durationMs', 1],
  ['elapsed_ms', 1],
  ['latency_ms', 1],
  // pino-http and Fastify, MongoDB, ASP.NET, and Serilog's record of a request.
  ['responseTime', 1],
  ['durationMillis', 1],
  ['ElapsedMilliseconds', 1],
  ['Elapsed', 1, 'RequestPath'],
  // Envoy, Caddy, Traefik and nginx.
  ['duration', 1, 'response_code'],
  ['duration', 1000, 'resp_headers'],
  ['Duration', 1e-6, 'DownstreamStatus'],
  ['request_time', 1000],
  // ECS.
  ['event.duration', 1e-6],
];

const BARE_METHOD = /^(?:HTTP )?(?:GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS|QUERY)$/;
/** Where a span that is named by its method alone has its target. */
const TARGETS = ['http.route', 'url.template', 'url.path', 'url.full', 'http.target', 'http.url', 'server.address'];
const SPAN_STATUSES: readonly unknown[] = ['unset', 'ok', 'error'];

/** What a row shows in other ways. */
const SAID = /^(span\.|exception\.|duration_ms$|outcome$|request\.id$)/;
/** A span has dozens of attributes. These tell most. */
const TELLING = ['http.response.status_code', 'http.status_code', 'rpc.status_code', 'db.query.text', 'db.statement'];

/** A number, or the one that a text spells out, as access logs have them. */
export function numberIn(value: unknown): number | undefined {
  if (typeof value === 'number') return value;
  return typeof value === 'string' && /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(value) ? Number(value) : undefined;
}

/**
 * Whether the record stands for a span. Its time is then the span's start and its body the name. It has the attributes
 * `span.kind`, `span.status` and `duration_ms`, and may have `span.parent_id`, `span.status_message` and `span.events`.
 */
export function isSpan({ attributes, spanId }: FoundRecord): boolean {
  return SPAN_STATUSES.includes(attributes['span.status']) && 'span.kind' in attributes && spanId !== undefined;
}

/** Whether the record is at `error` or above, as a failed span is. */
export function isFailure({ severity = 0 }: FoundRecord): boolean {
  return severity >= SEVERITY.error;
}

/** The milliseconds that a span took, or the request or job that a record tells of. */
export function durationOf({ attributes }: FoundRecord): number | undefined {
  for (const [field, unitMs, beside] of DURATIONS) {
    const count = numberIn(attributes[field]);
    if (count === undefined || (beside !== undefined && !(beside in attributes))) continue;
    const ms = unitMs === 1 ? count : Math.round(count * unitMs * 1000) / 1000;
    if (isDuration(ms)) return ms;
  }
  return undefined;
}

/** When the work of a record or span began and ended, in epoch milliseconds. Work is logged when it ends. */
export function intervalOf(record: FoundRecord, time: number): [start: number, end: number] {
  const duration = durationOf(record) ?? 0;
  return isSpan(record) ? [time, time + duration] : [time - duration, time];
}

/** The record's message on its own: its body, or else its event's name or its error's message. */
export function messageOf({ body, eventName, attributes }: FoundRecord): string {
  if (typeof body === 'object' && body !== null) return eventName ?? textOf(body);
  return textOf(body === undefined || body === '' ? (eventName ?? attributes['exception.message'] ?? '') : body);
}

/** A span's name or a record's message. Where that is only `GET` or `request completed`, it names the request. */
export function labelOf(record: FoundRecord): string {
  const name = record.isOwn ? messageOf(record) : withoutColors(messageOf(record));
  const textAt = (key: string): string => {
    const value = fieldAt(record.attributes, key);
    return typeof value === 'string' ? value.replace(/^\w+:\/\/[^/]*(?=\/)|\?.*/gs, '') : '';
  };
  if (/^request (completed|errored)$/.test(name) && textAt('req.url'))
    return `${textAt('req.method')} ${textAt('req.url')}`;
  if (name === 'handled request' && textAt('request.uri'))
    return `${textAt('request.method')} ${textAt('request.uri')}`;
  return BARE_METHOD.test(name) ? `${name} ${TARGETS.map(textAt).find(Boolean) ?? ''}`.trimEnd() : name;
}

function tellingKeys(record: FoundRecord, expands: boolean): string[] {
  const { attributes, routineKeys = [] } = record;
  const keys = Object.keys(attributes).filter((key) => !SAID.test(key));
  if (expands) return keys;
  if (isSpan(record)) return keys.filter((key) => TELLING.includes(key));
  const taken = requestRowOf({ attributes, message: messageOf(record) })?.taken ?? [];
  return keys.filter((key) => !routineKeys.includes(key) && !taken.includes(key));
}

/** The fields that are worth a place in the record's row, after its label. `expands` adds the routine ones. */
export function tellingFields(record: FoundRecord, expands = false): Fields {
  const { attributes, eventName } = record;
  const fields = picked(tellingKeys(record, expands), (key) => attributes[key]);
  return eventName === undefined || eventName === messageOf(record) ? fields : { event_name: eventName, ...fields };
}

/** The first line of a message that has any text. */
export function firstLine(message: string): string {
  return /.*/.exec(message.trimStart())?.[0] ?? '';
}

/** Any value as text; an object as JSON. */
export function textOf(value: unknown): string {
  try {
    return typeof value === 'object' ? JSON.stringify(value) : String(value);
  } catch {
    return '[nested too deeply]';
  }
}

/** The value at a dotted path. Its keys may have dots of their own, as in `exception.details.code`. */
export function fieldAt(fields: unknown, path: string): unknown {
  if (!isObject(fields)) return undefined;
  if (Object.hasOwn(fields, path)) return fields[path];
  for (let dot = path.indexOf('.'); dot >= 0; dot = path.indexOf('.', dot + 1)) {
    const value = fieldAt(fields[path.slice(0, dot)], path.slice(dot + 1));
    if (value !== undefined) return value;
  }
  return undefined;
}

/** A field by spanlog's name for it, or else by the name on its line. Dots reach into objects. */
export function valueAt(record: FoundRecord, key: string): unknown {
  if (key === 'level') return levelNameOf(record);
  const standard = plainAttribute(record, key) ?? fieldAt(standardFieldsOf(record), key);
  if (standard !== undefined) return standard;
  const own = fieldAt(record.line, key);
  if (own !== undefined) return own;
  if (key === 'event') return record.eventName;
  return key === 'message' ? record.body : key === 'duration_ms' ? durationOf(record) : undefined;
}

/** The named fields that `find` has a value for, in the order of `keys`. */
export function picked(keys: readonly string[], find: (key: string) => unknown): Fields {
  const fields: Fields = {};
  for (const key of keys) {
    const value = find(key);
    if (value !== undefined) setField<unknown>(fields, key, value);
  }
  return fields;
}

/** The bytes of an entry's line with its line break. One that had no line of its own is measured as a JSON line. */
export function bytesOf({ record, text }: Entry): number {
  const line = text === '' && record ? textOf(standardFieldsOf(record)) : text;
  return 1 + (/[^ -~]/.test(line) ? new TextEncoder().encode(line).length : line.length);
}
