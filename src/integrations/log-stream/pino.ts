import { objectOf } from '../../formats/reading/json.js';
import { namesInNode } from '../../formats/reading/names.js';
import { type ReadRecord, RecordReader } from '../../formats/reading/record.js';
import { severityFrom } from '../../formats/reading/values.js';
import { isObject } from '../../options/check.js';
import type { Fields } from '../../record/capture/objects.js';
import { SEVERITY } from '../../record/levels.js';

/** A stream that has this is told about each call, before its line is written. */
export const WANTS_PINO_CALLS: symbol = Symbol.for('pino.metadata');

/** What pino sets on such a stream. */
export interface PinoCall {
  lastLevel?: number;
  lastObj?: unknown;
  lastMsg?: unknown;
  lastLogger?: { levels?: { labels?: Record<number, string> }; bindings?(): Fields };
}

const OWN_KEYS = ['level', 'time', 'name'];

/** With `nestedKey`, a call's fields are written elsewhere. */
function isWrittenAt(key: string, given: Fields, line: Fields): boolean {
  return Object.hasOwn(given, key) && (typeof given[key] === 'object' || given[key] === line[key]);
}

/** Reads pino's lines with what pino itself tells of its options and of each call. */
export class PinoLines {
  /** Several pino loggers may share a stream. Each has its own `levels`, which its children inherit. */
  private readonly readers = new WeakMap<object, RecordReader>();
  private latest: RecordReader;

  constructor(private readonly usual: RecordReader) {
    this.latest = usual;
  }

  /** Takes the message that pino sends to its stream when it is made. */
  configure(message: unknown): void {
    if (!isObject(message) || message.code !== 'PINO_CONFIG' || !isObject(message.config)) return;
    const { levels, messageKey = 'msg', errorKey = 'err' } = message.config;
    const isUsual = messageKey === 'msg' && errorKey === 'err';
    this.latest = isUsual
      ? this.usual
      : new RecordReader(namesInNode([{ message: String(messageKey), error: String(errorKey) }]));
    if (isObject(levels)) this.readers.set(levels, this.latest);
  }

  read(json: string, { lastLevel: level = 30, lastObj: given, lastLogger: logger }: PinoCall): ReadRecord | undefined {
    const fields = objectOf(json);
    if (fields === undefined) return undefined;
    // pino writes a key twice if the call has it too, and the call's wins in JSON.
    const overwritten = isObject(given) ? OWN_KEYS.filter((key) => isWrittenAt(key, given, fields)) : [];
    const ofCall = Object.fromEntries(overwritten.map((key) => [key, fields[key]]));
    for (const key of overwritten) fields[key] = key === 'name' ? logger?.bindings?.().name : undefined;
    // Whatever a formatter or a custom level made of it, the line is to be read as pino's.
    fields.level = 30;
    const reader = (logger?.levels && this.readers.get(logger.levels)) ?? this.latest;
    const record = reader.fromFields(fields) as ReadRecord;
    Object.assign(record.attributes, ofCall);
    // A custom level goes by its name where that is known, and else by the standard level below it.
    record.severity =
      severityFrom(logger?.levels?.labels?.[level]) ??
      Math.min(Math.max(Math.floor(level / 10) * 4 - 3, SEVERITY.trace), SEVERITY.fatal);
    return record;
  }
}
