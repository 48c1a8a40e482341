// The methods that log: each turns its arguments into one call of the emitter.
import { warnOnce } from '../platform/warn.js';
import { fieldsOf } from '../record/bindings.js';
import { type Fields, isError } from '../record/capture/objects.js';
import { readField, unreadable } from '../record/errors/fields.js';
import { type FurtherLevels, SEVERITY, SILENT, severityOf, severityTextOf } from '../record/levels.js';
import { runLazy } from './arguments.js';
import type { EntryPoint } from './caller.js';
import type { Emitter } from './emitter.js';
import type { EventOptions, Logger, LogMethod } from './types.js';

export function levelMethod(emitter: Emitter, severity: number): LogMethod {
  // The list of arguments is never passed on, so that a call allocates nothing once it is optimised.
  return function method(...args: unknown[]): void {
    if (!emitter.mayWant(severity)) return;
    if (args.length === 1) emitter.log(severity, method, 1, args[0], undefined);
    else if (args.length === 2) emitter.log(severity, method, 2, args[0], args[1]);
    else emitter.write(severity, method, ...args);
  };
}

/** winston's `log({ level, message, ...attributes })`, as a level and what is left. Never throws. */
function splitEntry(entry: Fields, further: FurtherLevels): [level: unknown, rest: unknown] {
  try {
    const level = readField(entry, 'level');
    // An error that carries a level is still an error.
    if (severityOf(level, further) === undefined || entry instanceof Error) return [level, entry];
    const keys = Object.keys(entry).filter((key) => key !== 'level');
    return [level, Object.fromEntries(keys.map((key) => [key, readField(entry, key)]))];
  } catch {
    return [undefined, entry];
  }
}

/** Logs `args` at the level of this name, or at info if it is none. */
export function writeAt(emitter: Emitter, level: unknown, entry: EntryPoint, args: unknown[]): void {
  const { further } = emitter.current.backend.levels;
  const severity = severityOf(level, further) ?? SEVERITY.info;
  if (severity !== SILENT && emitter.mayWant(severity))
    emitter.writeAs(severity, severityTextOf(severity, level, further), entry, args);
}

export function logMethod(emitter: Emitter): Logger['log'] {
  return function method(first: unknown, ...others: unknown[]): void {
    const { further } = emitter.current.backend.levels;
    const entry = typeof first === 'object' && first !== null ? splitEntry(first as Fields, further) : undefined;
    const level = entry ? entry[0] : first;
    const isLevel = severityOf(level, further) !== undefined;
    if (!isLevel) warnOnce('log() was given an unknown level, so it logged at info');
    writeAt(emitter, level, method, entry ? [entry[1], ...others] : isLevel ? others : [...others, first]);
  };
}

/** An event's attributes or its error. A function that throws is marked, as in any other call. */
function dataOf(given: unknown, maxEntries: number): { attributes: Fields } | { exception: unknown } {
  try {
    const data = typeof given === 'function' ? runLazy(given as () => unknown) : given;
    return isError(data) ? { exception: data } : { attributes: fieldsOf(data, maxEntries) };
  } catch (thrown) {
    return { attributes: { args: [unreadable(thrown)] } };
  }
}

/** Logs the event of a call to `entry`. Never throws. */
export function logEvent(
  emitter: Emitter,
  entry: EntryPoint,
  name: string,
  attributes: unknown,
  options?: EventOptions,
): void {
  const { backend, policy } = emitter.current;
  const { further } = backend.levels;
  try {
    const level = options?.level ?? 'info';
    const severity = severityOf(level, further);
    if (severity === undefined) warnOnce('event() was given an unknown level, so it logged at info');
    const severityNumber = severity ?? SEVERITY.info;
    if (severityNumber === SILENT || !emitter.mayWant(severityNumber)) return;
    const eventName = String(name);
    if (typeof attributes === 'function' && !emitter.wants(severityNumber, eventName)) return;
    const severityText = severityTextOf(severityNumber, level, further);
    const data = dataOf(attributes, policy.limits.entries);
    emitter.emit({ eventName, severityNumber, severityText, ...data }, entry, severityNumber);
  } catch (thrown) {
    backend.failed(thrown);
  }
}
