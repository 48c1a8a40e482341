import type { Cue } from '../../record/capture/scanner.js';
import type { KindOf } from './secret-names.js';

/** A secret's place in a text. */
export interface Span {
  readonly start: number;
  readonly end: number;
  /** In place of the censor. */
  readonly replacement?: string;
}

/** What every text with a certain kind of secret has, and is quick to test. */
export interface Hint {
  /** All of these. The first should be the rarest. */
  readonly cues?: readonly (Cue | 'run')[];
  readonly needs?: string;
}

/** Finds one kind of secret in text. */
export interface Detector extends Hint {
  find(text: string, spans: Span[], kindOf: KindOf): void;
}

/** Runs a sticky or global pattern from `at`. */
export function matchAt(pattern: RegExp, text: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(text);
}

/**
 * A detector that asks `locate` about each match of a global pattern, and searches on behind the span it gives.
 * A function makes the pattern when it is first needed. To stay linear, a pattern starts only at a boundary
 * or has bounded repeats.
 */
export function matchDetector(
  hint: Hint,
  given: RegExp | (() => RegExp),
  locate: (match: RegExpExecArray, end: number, kindOf: KindOf) => Span | undefined,
): Detector {
  let pattern: RegExp | undefined;
  return {
    ...hint,
    find(text: string, spans: Span[], kindOf: KindOf): void {
      pattern ??= typeof given === 'function' ? given() : given;
      for (let match = matchAt(pattern, text, 0); match; ) {
        const end = pattern.lastIndex;
        const span = locate(match, end, kindOf);
        if (span) spans.push(span);
        match = matchAt(pattern, text, Math.max(end, span?.end ?? 0));
      }
    },
  };
}

/** The secret is the first group that took part, which must end the match, or else the whole match. */
export function patternDetector(
  hint: Hint,
  pattern: RegExp | (() => RegExp),
  confirms: (secret: string, match: RegExpExecArray, kindOf: KindOf) => unknown = () => true,
): Detector {
  return matchDetector(hint, pattern, (match, end, kindOf) => {
    const secret = match.find((group, index) => index > 0 && group !== undefined) ?? match[0];
    return confirms(secret, match, kindOf) ? { start: end - secret.length, end } : undefined;
  });
}

/** A detector from a user's pattern, whatever its flags. It is copied, so its `lastIndex` is left alone. */
export function userDetector(given: RegExp, replacement?: string): Detector {
  const pattern = new RegExp(given.source, `${given.flags.replace(/[gy]/g, '')}g`);
  return {
    find(text: string, spans: Span[]): void {
      for (const match of text.matchAll(pattern)) {
        if (match[0] === '') continue;
        const filled = replacement?.replace(
          /\$(?:([1-9])|<(\w+)>)/g,
          (_, number?: string, name = '') => (number ? match[Number(number)] : match.groups?.[name]) ?? '',
        );
        spans.push({ start: match.index, end: match.index + match[0].length, replacement: filled });
      }
    },
  };
}
