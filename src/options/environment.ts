import { readEnv } from '../platform/runtime.js';
import { warnOnce } from '../platform/warn.js';

/** Warns that a variable is ignored: a deployment never dies of its log settings. */
export function ignoreVariable(name: string, problem: string): undefined {
  warnOnce(`${name} is ignored: ${problem}`);
  return undefined;
}

/** A whole number of at least `minimum`. */
export function envInteger(name: string, minimum: number): number | undefined {
  const text = readEnv(name);
  if (text === undefined) return undefined;
  if (/^\d{1,15}$/.test(text) && Number(text) >= minimum) return Number(text);
  return ignoreVariable(name, `"${text}" is not a whole number of ${minimum} or more`);
}

/** One of `valid`, in any letter case. */
export function envChoice<Choice extends string>(name: string, valid: readonly Choice[]): Choice | undefined {
  const text = readEnv(name);
  if (text === undefined) return undefined;
  const choice = valid.find((each) => each === text.toLowerCase());
  return choice ?? ignoreVariable(name, `"${text}" is not one of ${valid.join(', ')}`);
}

/** The trimmed, non-empty items of a comma-separated text. */
export function splitList(text: string): string[] {
  return text
    .split(',')
    .map((item) => item.trim())
    .filter(Boolean);
}

export function envList(name: string): string[] {
  return splitList(readEnv(name) ?? '');
}

/** `key=value` split at the first equals sign and trimmed; undefined without a key. */
export function splitPair(pair: string): [key: string, value: string] | undefined {
  const at = pair.indexOf('=');
  return at > 0 ? [pair.slice(0, at).trim(), pair.slice(at + 1).trim()] : undefined;
}

/** `text` with its percent escapes decoded. Stray percent signs and plus signs stay. */
export function percentDecoded(text: string): string {
  return text.replace(/(?:%[\da-f]{2})+/gi, (escapes) => {
    try {
      return decodeURIComponent(escapes);
    } catch {
      return escapes;
    }
  });
}
