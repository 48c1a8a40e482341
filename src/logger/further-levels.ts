// The `levels` option: its checks, and a method for each level.
import { mapOf, must, refuse } from '../options/check.js';
import { declaredLevels, type FurtherLevels, NO_FURTHER_LEVELS, SEVERITY } from '../record/levels.js';
import { emitterOf, furtherMethods, isMember } from './facade.js';
import { writeAt } from './methods.js';
import type { Logger, LogMethod } from './types.js';

const MAX_FURTHER_LEVELS = 256;

function isSeverity(value: unknown): boolean {
  return Number.isInteger(value) && Number(value) >= 1 && Number(value) <= 24;
}

/** `off` is a threshold, and with `then` a logger would pass for a promise. */
function isTaken(name: string): boolean {
  return Object.hasOwn(SEVERITY, name) || name === 'off' || name === 'then' || isMember(name);
}

/**
 * The method is inherited, so it reaches the loggers that exist already and costs a child nothing.
 * It is undefined on a logger whose pipeline lacks the level.
 */
function defineMethod(name: string): void {
  Object.defineProperty(furtherMethods(), name, {
    configurable: true,
    get(this: Logger): LogMethod | undefined {
      const emitter = emitterOf(this);
      if (!emitter?.current.backend.levels.further.has(name)) return undefined;
      return function method(...args: unknown[]): void {
        writeAt(emitter, name, method, args);
      };
    },
    set(this: Logger, value: unknown): void {
      Object.defineProperty(this, name, { value, configurable: true, enumerable: true, writable: true });
    },
  });
}

/** Checks the `levels` option and gives each level its method. */
export function declareLevels(levels: unknown, option: string): FurtherLevels {
  if (levels === undefined) return NO_FURTHER_LEVELS;
  mapOf(must('an OTel severity, a whole number from 1 to 24', isSeverity))(levels, option);
  const further = new Map(Object.entries(levels as Record<string, number>));
  for (const [name, severity] of further) {
    if (!/^[a-z][a-z\d_]{0,15}$/.test(name)) refuse(option, 'must have names of up to 16 small letters and digits');
    if (isTaken(name)) refuse(option, `cannot have "${name}", which a logger has already`);
    const [declared, key] = [declaredLevels(), `${severity} ${name.toUpperCase()}`];
    if (declared.size >= MAX_FURTHER_LEVELS && !declared.has(key))
      refuse(option, `would give the process more than ${MAX_FURTHER_LEVELS} levels`);
    declared.add(key);
    defineMethod(name);
  }
  return further;
}
