// The records of winston and bunyan, which write objects or the JSON of them.

import { withoutColors } from '../../formats/format.js';
import type { ReadError } from '../../formats/reading/errors.js';
import type { Member } from '../../formats/reading/json.js';
import { PINO_NUMBERS } from '../../formats/reading/loggers.js';
import { severityFrom, timeOf } from '../../formats/reading/values.js';
import { isObject } from '../../options/check.js';
import { builtIn } from '../../platform/built-in.js';
import { type Fields, isError } from '../../record/capture/objects.js';
import { errorFields, errorType, quotesOf } from '../../record/errors/fields.js';
import { aLoggerName, type Heading, namesInNode, recordFrom, type StreamRecord } from './parts.js';

/** Where winston keeps the level as it was before any format, and the call's further arguments. */
const WINSTON_LEVEL: symbol = Symbol.for('level');
const WINSTON_ARGUMENTS: symbol = Symbol.for('splat');

let thisHost: string | undefined;

export function isThisProcess(pid: unknown, hostname: unknown): boolean {
  if (pid !== process.pid) return false;
  thisHost ??= builtIn('os').hostname();
  return hostname === thisHost;
}

/** The time in a date or in its text. A number may be anything. */
export function dateOf(value: unknown): number | undefined {
  return value instanceof Date || (typeof value === 'string' && value.includes(':')) ? timeOf(value) : undefined;
}

/** Removes the field if `read` understands it. */
function take<Value>(fields: Fields, key: string, read: (value: unknown) => Value | undefined): Value | undefined {
  const value = read(fields[key]);
  if (value !== undefined) delete fields[key];
  return value;
}

/** winston writes the level and its other fields onto an error that is logged alone, so all of them are the record's. */
function partsOfLoneError(error: Error): [Fields, ReadError] {
  const { message, stack = '' } = error;
  const { cause, errors, ...fields } = errorFields(error) ?? {};
  const causes = Object.entries({ cause, errors }).filter(([, value]) => value !== undefined);
  // Once it is parted from its request, nothing else can tell what the error quotes of that.
  return quotesOf(error)<[Fields, ReadError]>([
    { ...fields, message },
    { name: errorType(error), message, stack, ...Object.fromEntries(causes) },
  ]);
}

/** winston copies the fields of an error among a call's arguments, which the error shows itself. */
function partsOf(given: Fields & Record<symbol, unknown>): [Fields, ReadError | undefined] {
  const fields: Fields = { ...given };
  const error = [given.message, given[WINSTON_ARGUMENTS]].flat().find(isError) as ReadError | undefined;
  if (error === undefined) return [fields, undefined];
  for (const key of ['stack', 'cause', ...Object.keys(error)]) if (fields[key] === error[key]) delete fields[key];
  return [{ ...fields, message: given.message === error ? error.message : given.message }, error];
}

/** winston's JSON has its keys in alphabetical order. */
function isWinstonLine(members: readonly Member[], { level, message }: Fields): boolean {
  const isInOrder = ([key]: Member, at: number): boolean => at === 0 || key > (members[at - 1] as Member)[0];
  return typeof level === 'string' && message !== undefined && members.every(isInOrder);
}

/** Reads the records of winston and bunyan. */
export class ObjectReader {
  private readonly names = namesInNode();
  private readonly namesWithStack = namesInNode({ stack: 'stack' });

  /** The record in an object, if one of the two wrote it. */
  readObject(given: object): StreamRecord | undefined {
    if (!(WINSTON_LEVEL in given) && !isError(given)) return this.readBunyan(given as Fields);
    const [fields, error] = isError(given)
      ? partsOfLoneError(given)
      : partsOf(given as Fields & Record<symbol, unknown>);
    const [meta] = [Reflect.get(given, WINSTON_ARGUMENTS)].flat();
    const level: unknown = Reflect.get(given, WINSTON_LEVEL) ?? fields.level;
    return this.readWinston(fields, level, error, isObject(meta) && !isError(meta) ? meta : {});
  }

  /** The record in a line of JSON, if one of the two wrote it. */
  readLine(members: readonly Member[], fields: Fields): StreamRecord | undefined {
    return isWinstonLine(members, fields) ? this.readWinston(fields, fields.level) : this.readBunyan(fields);
  }

  /** `meta` is the call's own object, where that is known. */
  private readWinston(fields: Fields, level: unknown, error?: ReadError, meta: Fields = {}): StreamRecord {
    const timeKey = 'ecs.version' in fields ? '@timestamp' : 'timestamp';
    const time = fields[timeKey] === meta[timeKey] ? undefined : take(fields, timeKey, dateOf);
    const severity = severityFrom(level);
    const bare = (text: unknown): unknown =>
      typeof text === 'string' ? withoutColors(text).trim().toLowerCase() : text;
    if (severity !== undefined && bare(fields.level) === bare(level)) delete fields.level;
    // winston and its formats write over these.
    if (meta.level !== undefined && !(WINSTON_LEVEL in meta)) fields.level = meta.level;
    if (time !== undefined && meta[timeKey] !== undefined) fields[timeKey] = meta[timeKey];
    const body = take(fields, 'message', (message) => message);
    const hasFrames = typeof fields.stack === 'string' && fields.stack.includes('\n    at ');
    return recordFrom(
      { time, severity, body, error },
      (hasFrames ? this.namesWithStack : this.names).of(fields, false),
    );
  }

  /** A call's field takes the place of bunyan's own. */
  private readBunyan(given: Fields): StreamRecord | undefined {
    if (given.v !== 0 || typeof given.msg !== 'string' || !('hostname' in given && 'pid' in given)) return undefined;
    const { v, msg, ...fields } = given;
    const keys = Object.keys(given);
    const aLevel = (level: unknown): number | undefined =>
      [10, 20, 30, 40, 50, 60].includes(level as number) ? severityFrom(level, PINO_NUMBERS) : undefined;
    const heading: Heading = {
      // bunyan adds the time after the message, unless the call gave one.
      time: keys.indexOf('time') > keys.indexOf('msg') ? take(fields, 'time', dateOf) : undefined,
      severity: take(fields, 'level', aLevel),
      logger: take(fields, 'name', aLoggerName),
      body: msg,
    };
    // The resource says these already, unless the line is another process's.
    const { pid, hostname, ...rest } = fields;
    return recordFrom(heading, this.names.of(isThisProcess(pid, hostname) ? rest : fields, false));
  }
}
