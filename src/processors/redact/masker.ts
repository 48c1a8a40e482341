import { BoundedCache } from '../../platform/bounded-cache.js';
import { requireStackRoom } from '../../platform/stack-room.js';
import { cuesIn, ESCAPE_CUE } from '../../record/capture/cues.js';
import type { Masker } from '../../record/policy.js';
import { assignmentDetector } from './assignments.js';
import { type Censor, censorFunction, REDACTED } from './censor.js';
import { type Detector, type Span, userDetector } from './detector.js';
import type { RedactRules } from './options.js';
import { pathTest } from './paths.js';
import { PERSONAL_DETECTORS, PRESETS } from './personal-data.js';
import { keyJudge } from './secret-keys.js';
import { SECRET_DETECTORS } from './secret-patterns.js';

/** After this many runs a detector's patterns are compiled. */
const WARM_RUNS = 256;
// biome-ignore lint/suspicious/noControlCharactersInRegex: colour codes begin with one
const COLOR_CODE = /\x1b\[[\d;]{0,40}m/g;

/** A detector at work. */
interface Search extends Detector {
  runs: number;
}

function detectorFor(pattern: NonNullable<RedactRules['patterns']>[number]): Detector {
  if (typeof pattern === 'string') return PERSONAL_DETECTORS[pattern];
  return pattern instanceof RegExp ? userDetector(pattern) : userDetector(pattern.pattern, pattern.replacement);
}

function findSpans(searches: readonly Search[], text: string, found: number): Span[] {
  const spans: Span[] = [];
  for (const search of searches) {
    const { cues, needs } = search;
    if ((cues !== undefined && (cues & found) === 0) || (needs !== undefined && !text.includes(needs))) continue;
    if (search.runs < WARM_RUNS) {
      requireStackRoom();
      search.runs++;
    }
    search.find(text, spans);
  }
  return spans;
}

/** Spans in order, with those that overlap joined. */
function joined(spans: Span[]): Span[] {
  const result: Span[] = [];
  for (const span of spans.sort((a, b) => a.start - b.start || b.end - a.end)) {
    const last = result.at(-1);
    if (last === undefined || span.start >= last.end) result.push(span);
    else if (span.end > last.end) result[result.length - 1] = { start: last.start, end: span.end };
  }
  return result;
}

/** The masker for several sets of rules together. */
export function createMasker(ruleSets: readonly RedactRules[], defaults: boolean, given: Censor = REDACTED): Masker {
  const all: RedactRules[] = ruleSets.flatMap((rules) => [
    rules,
    ...(rules.presets ?? []).map((name) => PRESETS[name]),
  ]);
  const paths = all.flatMap((rules) => rules.paths ?? []);
  const keys = all.flatMap((rules) => rules.keys ?? []);
  const judgeKey = keyJudge(
    keys,
    all.flatMap((rules) => rules.allow ?? []),
    defaults,
  );
  const verdicts = new BoundedCache(judgeKey);
  const censor = censorFunction(given);
  const detectors = [
    ...new Set(all.flatMap((rules) => rules.patterns ?? []).map(detectorFor)),
    assignmentDetector((key) => verdicts.get(key), defaults),
    ...(defaults ? SECRET_DETECTORS : []),
  ].map(({ cues, needs, find }): Search => ({ cues, needs, find, runs: 0 }));
  const allHaveCues = detectors.every(({ cues }) => cues !== undefined);
  const mask = (text: string, keep: number, path: () => string[]): string => {
    let masked = '';
    let copied = 0;
    for (const { start, end, replacement } of joined(findSpans(detectors, text, cuesIn(text)))) {
      if (start >= keep) break;
      masked += `${text.slice(copied, start)}${replacement ?? censor(text.slice(start, end), path) ?? REDACTED}`;
      copied = end;
    }
    return masked + text.slice(copied, keep);
  };
  /** Colour codes can stand between a key and its value. Text that has a secret loses them. */
  const maskColored = (text: string, keep: number, path: () => string[]): string => {
    const plainStart = text.slice(0, keep).replace(COLOR_CODE, '');
    const masked = mask(text.replace(COLOR_CODE, ''), plainStart.length, path);
    return masked === plainStart ? mask(text, keep, path) : masked;
  };
  return {
    isClean(text: string, cues: number): boolean {
      try {
        if (cues === 0 && allHaveCues) return true;
        return ((cues & ESCAPE_CUE) === 0 || !text.includes('\x1b')) && findSpans(detectors, text, cues).length === 0;
      } catch {
        return false;
      }
    },
    fixedCensor: typeof given === 'string' ? given : undefined,
    judgeKey,
    isSecretPath: paths.length > 0 ? pathTest(paths) : undefined,
    censor,
    maskText(text: string, keep: number, path: () => string[]): string {
      try {
        return (text.includes('\x1b') ? maskColored : mask)(text, keep, path);
      } catch {
        // Text that could not be searched is withheld.
        return REDACTED;
      }
    },
  };
}
