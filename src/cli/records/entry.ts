import { envelopeOf } from '../../formats/envelope.js';
import type { ReadRecord } from '../../formats/reading/record.js';
import { type Fields, setField } from '../../record/capture/objects.js';
import { type LevelName, levelOf, SEVERITY } from '../../record/levels.js';

/** A record as the command holds it, with its error among the attributes as spanlog has it. */
export interface FoundRecord extends ReadRecord {
  /** Whether `service` is the name that a runner put before the line. */
  isNamedByPrefix?: boolean;
  /** The message before its `{holes}` were filled, if the logger wrote that. */
  template?: string;
  /** The name of a further level, such as `audit`. A line does not say how severe that is, though OTLP does. */
  levelName?: string | undefined;
}

/** One record, or one line that is none. */
export interface Entry {
  readonly record: FoundRecord | undefined;
  /** The text that it was read from; empty for a record from OTLP, or one of several in that text. */
  readonly text: string;
  /** Its own time, or else that of the last entry before it that had one; -Infinity if there was none. */
  readonly time: number;
  /** The file that it came from, and its line there. */
  readonly source: string;
  readonly lineNumber: number;
}

/** The name that an attribute has among a line's fields, where `level` and its like are taken. */
export const { attributeName } = envelopeOf();

/** The attribute in which `spanlog dev` lists the fields that held a secret when they arrived. */
export const LEAKED = 'spanlog.leaked';

/** `text` as the name of a further level, if it can be one. OTel's steps, such as `INFO2`, are none. */
export function furtherName(text: unknown): string | undefined {
  const name = typeof text === 'string' && /^[a-z]\w{0,15}$/i.test(text) ? text.toLowerCase() : undefined;
  return name === undefined || Object.hasOwn(SEVERITY, name.replace(/\d$/, '')) ? undefined : name;
}

/** The name that a record's level is shown and found by. */
export function levelNameOf(record: FoundRecord): string {
  return record.levelName ?? builtInLevelOf(record);
}

/** The level whose look and rank a record has. One without a level counts as info. */
export function builtInLevelOf({ severity = SEVERITY.info }: ReadRecord): LevelName {
  return levelOf(severity, 'success');
}

/** The record's attributes, and after them those of its origin. One whose name is taken becomes `resource.<name>`. */
export function withOrigin({ attributes, origin }: ReadRecord): Fields {
  if (origin === undefined) return attributes;
  const all = { ...attributes };
  for (const [key, value] of Object.entries(origin)) {
    if (all[key] !== value) setField(all, Object.hasOwn(all, key) ? `resource.${key}` : key, value);
  }
  return all;
}

/** A record as the fields of a spanlog JSON line. A line that is one already keeps its own. */
export function fieldsOf(record: FoundRecord): Fields {
  const { line, service } = record;
  if (!line || !record.isOwn || record.origin) return standardFieldsOf(record);
  return record.isNamedByPrefix ? { time: line.time, level: line.level, service, ...line } : line;
}

/** The attribute that format 1 writes under this very key, if there is one. */
export function plainAttribute({ attributes }: ReadRecord, key: string): unknown {
  return Object.hasOwn(attributes, key) && attributeName(key) === key ? attributes[key] : undefined;
}

/** A record's fields under the names of format 1, whatever its line calls them. */
export function standardFieldsOf(record: FoundRecord): Fields {
  const fields: Fields = {
    time: record.time === undefined ? undefined : new Date(record.time).toISOString(),
    level: levelNameOf(record),
    service: record.service,
    logger: record.logger,
    msg: record.body,
    event_name: record.eventName,
    trace_id: record.traceId,
    span_id: record.spanId,
    trace_flags: record.traceFlags,
  };
  const attributes = withOrigin(record);
  for (const key of Object.keys(attributes)) setField(fields, attributeName(key), attributes[key]);
  fields.dropped_attributes = record.droppedAttributes;
  return fields;
}
