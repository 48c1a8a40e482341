import { type Member, membersOf, objectOf } from '../../formats/reading/json.js';
import { PINO_NUMBERS } from '../../formats/reading/loggers.js';
import type { Names } from '../../formats/reading/names.js';
import { severityFrom, timeOf } from '../../formats/reading/values.js';
import { isObject } from '../../options/check.js';
import type { Fields } from '../../record/capture/objects.js';
import { SEVERITY } from '../../record/levels.js';
import { isThisProcess } from './objects.js';
import { aLoggerName, type Heading, namesInNode, recordFrom, type StreamRecord } from './parts.js';

/** A stream that has this is told about each call, before its line is written. */
export const WANTS_PINO_CALLS: symbol = Symbol.for('pino.metadata');

/** What pino sets on such a stream. */
export interface PinoCall {
  lastLevel?: number;
  lastTime?: string;
  lastObj?: unknown;
  lastMsg?: unknown;
  lastLogger?: { levels?: { labels?: Record<number, string> }; bindings?(): Fields };
}

interface Settings {
  readonly messageKey: string;
  readonly names: Names;
}

/** The places of pino's own fields on a line, or -1. A call may write the same keys again. */
type Places = Record<'level' | 'time' | 'pid' | 'name' | 'message', number>;

/** pino's level as a number, or as a label before the fields that only pino writes there. */
const PINO_START = /^\{"level":(?:[1-9]\d[,}]|"\w+",(?:"@?time\w*":[^,]{1,40},)?"pid":\d+,"hostname":)/;

function lastPlace(members: readonly Member[], key: string, before = members.length): number {
  let at = before - 1;
  while (at >= 0 && members[at]?.[0] !== key) at--;
  return at;
}

function recordAt(
  members: readonly Member[],
  places: Places,
  severity: number | undefined,
  names: Names,
): StreamRecord {
  const [time, name, body] = [places.time, places.name, places.message].map((at) => members[at]?.[1]);
  const heading: Heading = { time: timeOf(time), severity, body, logger: aLoggerName(name) };
  // The resource says these already, unless the line is another process's.
  const [pid, hostname] = members.slice(places.pid);
  const isRoutine = pid?.[0] === 'pid' && hostname?.[0] === 'hostname' && isThisProcess(pid[1], hostname[1]);
  const isTaken = ([key]: Member, at: number): boolean =>
    at === places.message ||
    (at === places.level && severity !== undefined) ||
    (at === places.time && heading.time !== undefined) ||
    // A child's name replaces its parent's.
    (at <= places.name && key === 'name' && heading.logger !== undefined) ||
    (isRoutine && (at === places.pid || at === places.pid + 1));
  return recordFrom(heading, names.of(Object.fromEntries(members.filter((each, at) => !isTaken(each, at))), false));
}

/** The logger's name is the last one that the call did not write. With `nestedKey`, a call writes elsewhere. */
function placeOfName(members: readonly Member[], { lastObj: given, lastLogger: logger }: PinoCall): number {
  const last = lastPlace(members, 'name');
  if (last < 0 || !isObject(given) || !Object.hasOwn(given, 'name')) return last;
  const written = members[last]?.[1];
  return written === given.name || written !== logger?.bindings?.().name ? lastPlace(members, 'name', last) : last;
}

/** Reads pino's lines by the places of their fields, and with what pino tells of its options and of each call. */
export class PinoLines {
  private readonly usual: Settings = { messageKey: 'msg', names: namesInNode() };
  /** Several pino loggers may share a stream. Each has its own `levels`, which its children inherit. */
  private readonly settings = new WeakMap<object, Settings>();
  private latest = this.usual;

  /** Takes the message that pino sends to its stream when it is made. */
  configure(message: unknown): void {
    if (!isObject(message) || message.code !== 'PINO_CONFIG' || !isObject(message.config)) return;
    const { levels, messageKey = 'msg', errorKey = 'err' } = message.config;
    const names = errorKey === 'err' ? this.usual.names : namesInNode({ error: String(errorKey) });
    this.latest = { messageKey: String(messageKey), names };
    if (isObject(levels)) this.settings.set(levels, this.latest);
  }

  /** The record of a call in this process. */
  readCall(json: string, call: PinoCall): StreamRecord | undefined {
    const fields = objectOf(json);
    if (fields === undefined) return undefined;
    const { lastLevel: level = 30, lastTime = '', lastLogger: logger } = call;
    const { messageKey, names } = (logger?.levels && this.settings.get(logger.levels)) ?? this.latest;
    const members = membersOf(json, fields);
    // The time may have any name. What comes before it was made of the level.
    const timeText = lastTime.trim().replace(/^"|"$/g, '');
    const time = members.findIndex(([, value]) => timeText && typeof value !== 'object' && `${value}` === timeText);
    const places = {
      level: lastPlace(members, 'level', Math.max(time, 1)),
      time,
      pid: Math.max(time, 0) + 1,
      name: placeOfName(members, call),
      message: lastPlace(members, messageKey),
    };
    // A custom level goes by its name where that is known, and else by the standard level below it.
    const severity =
      severityFrom(logger?.levels?.labels?.[level]) ??
      Math.min(Math.max(Math.floor(level / 10) * 4 - 3, SEVERITY.trace), SEVERITY.fatal);
    return { ...recordAt(members, places, severity, names), given: call.lastObj };
  }

  /** The record in a line that comes without a call, if pino wrote it. */
  readLine(json: string, members: readonly Member[]): StreamRecord | undefined {
    if (!PINO_START.test(json)) return undefined;
    const [key = '', value] = members[1] ?? [];
    const hasTime = key === 'time' || (/^@?timestamp$/.test(key) && typeof value === 'string');
    const pid = hasTime ? 2 : 1;
    const name = members[pid + 1]?.[0] === 'hostname' ? pid + 2 : pid;
    const message = lastPlace(members, 'msg');
    const places = {
      level: 0,
      time: hasTime ? 1 : -1,
      pid,
      name: members[name]?.[0] === 'name' ? name : -1,
      // The usual `messageKey`, which ends the line.
      message: message < 0 && members.at(-1)?.[0] === 'message' ? members.length - 1 : message,
    };
    return recordAt(members, places, severityFrom(members[0]?.[1], PINO_NUMBERS), this.usual.names);
  }
}
