import { BoundedCache } from '../../platform/bounded-cache.js';
import { fromUtf8 } from '../../platform/byte-writer.js';
import { requireStackRoom } from '../../platform/engine.js';
import { ANY_CUE, ESCAPE_CUE, RUN_CUE, Scanner } from '../../record/capture/scanner.js';
import { readField } from '../../record/errors/fields.js';
import { DEFAULT_LIMITS, type Masker, type Place, QUERY } from '../../record/policy.js';
import { assignmentDetector, beginsWithQuerySecret } from './assignments.js';
import { type Censor, censorFunction, REDACTED } from './censor.js';
import { RUN_CHARACTERS } from './cues.js';
import { type Detector, type Span, userDetector } from './detector.js';
import { judgeField, kindOfLabel } from './fields.js';
import { addedSecrets, type KnownSecrets } from './known-secrets.js';
import type { RedactRules } from './options.js';
import { pathTests } from './paths.js';
import { PERSONAL_DETECTORS, PRESETS } from './personal-data.js';
import { type KindOf, LAST_WORDS, nameJudge } from './secret-names.js';
import { encodedParameterDetector, printedBytesDetector, SECRET_DETECTORS } from './secret-patterns.js';

/** After this many runs a detector's patterns are compiled. */
const WARM_RUNS = 256;
const MAX_CUE_SETS = 1024;
// biome-ignore lint/suspicious/noControlCharactersInRegex: colour codes begin with one
const COLOR_CODE = /\x1b\[[\d;]{0,40}m/g;

/** Characters of a value and of what leads to it that decide whether it is announced. */
const ANNOUNCEMENT = 64;

/** A detector at work. */
interface Search extends Pick<Detector, 'needs' | 'find'> {
  /** The bits of its cues. */
  readonly bits: number;
  runs: number;
}

function detectorFor(pattern: NonNullable<RedactRules['patterns']>[number]): Detector {
  if (typeof pattern === 'string') return PERSONAL_DETECTORS[pattern];
  return pattern instanceof RegExp ? userDetector(pattern) : userDetector(pattern.pattern, pattern.replacement);
}

/** Gives the searches whose cues are all among those found. There are few sets of cues, so each list is kept. */
function searchesByCues(searches: readonly Search[]): (found: number) => readonly Search[] {
  const lists = new Map<number, readonly Search[]>();
  return (found) => {
    let list = lists.get(found);
    if (list === undefined) {
      list = searches.filter(({ bits }) => (bits & found) === bits);
      if (lists.size < MAX_CUE_SETS) lists.set(found, list);
    }
    return list;
  };
}

function findSpans(searches: readonly Search[], text: string, kindOf: KindOf): Span[] {
  const spans: Span[] = [];
  for (let index = 0; index < searches.length; index++) {
    const search = searches[index] as Search;
    if (search.needs !== undefined && !text.includes(search.needs)) continue;
    if (search.runs < WARM_RUNS) {
      requireStackRoom();
      search.runs++;
    }
    search.find(text, spans, kindOf);
  }
  return spans;
}

/** Whether `text` ends with a colon or an equals sign, and at most a space after that. */
function endsWithSeparator(text: string): boolean {
  const end = text.length - 1;
  const last = text[end] === ' ' ? text[end - 1] : text[end];
  return last === ':' || last === '=';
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

/** A masker that also says what it finds. */
export interface Rules extends Masker {
  readonly kindOf: KindOf;
  /** What the built-in patterns and the secret names find in `text`. */
  secretsIn(text: string): string[];
}

/** The masker for several sets of rules together. It looks for the `known` secrets, and for those of `addSecret`. */
export function createMasker(
  ruleSets: readonly RedactRules[],
  defaults: boolean,
  known: KnownSecrets,
  given: Censor = REDACTED,
): Rules {
  const every = <Item>(pick: (rules: RedactRules) => readonly Item[] | undefined): Item[] =>
    ruleSets.flatMap((rules) => pick(rules) ?? []);
  const presets = every((rules) => rules.presets).map((name) => PRESETS[name]);
  const paths = every((rules) => rules.paths);
  const judgeName = nameJudge(
    every((rules) => rules.keys),
    every((rules) => rules.allow),
    presets.flatMap(({ names }) => names),
    defaults,
  );
  const kinds = new BoundedCache(judgeName);
  const kindOf: KindOf = (name) => kinds.get(name);
  const censor = censorFunction(given);
  const holdsSecret = (text: string): boolean => maskAll(text) !== text;
  const scanner = new Scanner(RUN_CHARACTERS);
  const patterns = [...every((rules) => rules.patterns), ...presets.flatMap((preset) => preset.patterns)];
  const ownDetectors = [...new Set(patterns.map(detectorFor))];
  const detectors = [
    ...ownDetectors,
    assignmentDetector(defaults),
    ...(defaults
      ? [...SECRET_DETECTORS, printedBytesDetector(holdsSecret), encodedParameterDetector(holdsSecret)]
      : []),
  ].map(({ cues = [], needs, find }): Search => {
    const bits = cues.map((cue) => (cue === 'run' ? RUN_CUE : scanner.add(cue)));
    scanner.triggers |= bits[0] ?? ANY_CUE;
    return { bits: bits.reduce((all, bit) => all | bit, 0), needs, find, runs: 0 };
  });
  const searchesFor = searchesByCues(detectors);
  const mask = (text: string, keep: number, path: () => string[]): string => {
    let masked = '';
    let copied = 0;
    const spans = findSpans(searchesFor(scanner.cuesIn(text)), text, kindOf);
    known.find(text, spans);
    addedSecrets.find(text, spans);
    for (const { start, end, replacement } of joined(spans)) {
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
  const maskText: Masker['maskText'] = (text, keep, path) => {
    try {
      return (text.includes('\x1b') ? maskColored : mask)(text, keep, path);
    } catch {
      // Text that could not be searched is withheld.
      return REDACTED;
    }
  };
  const maskAll = (text: string): string => maskText(text, text.length, () => []);
  /** A Buffer that went through JSON. */
  const isSecretBuffer = (value: unknown, { key, holder = {} }: Place): boolean => {
    if (key !== 'data' || !Array.isArray(value) || readField(holder, 'type') !== 'Buffer') return false;
    return holdsSecret(fromUtf8(Uint8Array.from(value.slice(0, DEFAULT_LIMITS.entries))));
  };
  const isAnnounced = (lead: string, value: string): boolean => {
    const end = lead.slice(-ANNOUNCEMENT).trimEnd();
    const joint = end.endsWith('=') ? '' : ' ';
    const start = value.slice(0, ANNOUNCEMENT);
    return maskAll(end + joint + start) !== maskAll(end) + joint + maskAll(start);
  };
  const isClean: Masker['isClean'] = (text, cues, mayHoldKnown = text.length >= scanner.alwaysSearchedLength) => {
    if (mayHoldKnown && (known.find(text) || addedSecrets.find(text))) return false;
    if ((cues & scanner.triggers) === 0) return true;
    try {
      if ((cues & ESCAPE_CUE) !== 0 && text.includes('\x1b')) return false;
      const searches = searchesFor(cues);
      return searches.length === 0 || findSpans(searches, text, kindOf).length === 0;
    } catch {
      return false;
    }
  };
  return {
    scanner,
    spansLines: every((rules) => rules.patterns).some((pattern) => typeof pattern !== 'string'),
    isClean,
    mayHoldKnown: (bytes, start, end) => known.mayBeIn(bytes, start, end) || addedSecrets.mayBeIn(bytes, start, end),
    kindOf,
    secretsIn: (text) =>
      findSpans(detectors.slice(ownDetectors.length), text, kindOf).map(({ start, end }) => text.slice(start, end)),
    fixedCensor: typeof given === 'string' ? given : undefined,
    kindOfKey(key): string {
      const kind = judgeName(key);
      if (kind !== 'plain' || !defaults) return kind;
      return key === 'url.query' ? QUERY : LAST_WORDS.test(key) ? 'last word' : kind;
    },
    kindOfItem(item, previous, first, isPaired): string {
      const kind = isPaired ? kindOfLabel(previous, kindOf) : 'plain';
      if (kind !== 'plain' || typeof item !== 'string') return kind;
      const isOption = previous[0] === '-' || item.startsWith('-p');
      if (!isOption && !endsWithSeparator(previous)) return kind;
      // What a short option means depends on the program.
      if (isAnnounced(isOption ? `${typeof first === 'string' ? first : ''} ${previous}` : previous, item))
        return 'password';
      return defaults && /^-[ap]$/i.test(previous) ? 'doubtful' : kind;
    },
    judge(value, place): boolean | string {
      if (place.kind !== QUERY) return isSecretBuffer(value, place) || judgeField(value, place, kindOf);
      return typeof value === 'string' && beginsWithQuerySecret(value) && QUERY;
    },
    isAnnounced,
    ...pathTests(paths),
    censor,
    maskText,
  };
}
