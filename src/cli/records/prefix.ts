import { withoutColors } from '../../formats/format.js';
import { severityFrom, timeOf } from '../../formats/reading/values.js';

/** Records start within this many characters of their line. */
export const MAX_PREFIX_LENGTH = 512;

const STAMP = /\d{4}[-/]\d\d[-/]\d\d[T ]\d\d:\d\d(?::\d\d(?:[.,]\d+)?)?(?:Z| ?[+-]\d\d:?\d\d)?/;
/** The times of syslog and of foreman, which lack the year. */
const SHORT_STAMP = /(?:\b[A-Z][a-z]{2} [ \d]\d )?\b\d\d:\d\d:\d\d(?:\.\d+)?/;
/** What containerd and CRI-O write after the time. */
const CRI_TAGS = /\bstd(?:out|err) F +$|<[0-7]>$/;
const SENTENCE = /(?:^|\s)[a-z]+ [a-z]+ [a-z]+[\s:]/i;
const TWO_WORDS = /(?:^|\s)[a-z]+ [a-z]+:$/i;
/** The ways to name a line's writer, the most telling first. */
const NAMES = [
  // journalctl and Heroku: `host api[812]:`
  /([\w.@/-]+)\[[\w.-]+\]:/,
  // Compose, PM2 and foreman: `web-1  |`, `0|api  |`
  /^(?:\d+\|)?([\w.@/-]+) *\|/,
  // kubectl and concurrently: `[pod/web-1/app]`
  /^\[(?:pod\/)?([\w.-]+)[\w./-]*\]/,
  // Turborepo, pnpm, stern and others put the name first.
  /^(?![\da-f]{8}-)([a-z@][\w.@/-]*)(?:[\s:]|$)/i,
];

/** What a runner, such as Compose, PM2 or journalctl, wrote before a line. */
export interface Prefix {
  /** The container, process or unit. */
  readonly name: string | undefined;
  readonly time: number | undefined;
  /**
   * `label`: it ends in `|` or `]`, or is only a time, as no sentence does. `likely`: it ends in a colon or the like.
   * `doubtful`: a word or two. `sentence`: the line is text that quotes what follows.
   */
  readonly kind: 'label' | 'likely' | 'doubtful' | 'sentence';
}

function kindOf(words: string): Prefix['kind'] {
  if (SENTENCE.test(`${words} `)) return 'sentence';
  if (/(^|[|\]]):?$/.test(words)) return 'label';
  return /[:>)]$/.test(words) && !TWO_WORDS.test(words) ? 'likely' : 'doubtful';
}

/** The time near the start of a line of text. */
export function stampIn(text: string): number | undefined {
  const [stamp] = STAMP.exec(withoutColors(text.slice(0, 100))) ?? [];
  return stamp === undefined ? undefined : timeOf(stamp);
}

export function prefixOf(text: string): Prefix {
  const bare = withoutColors(text);
  const [stamp] = STAMP.exec(bare) ?? [];
  const words = bare
    .replace(CRI_TAGS, '')
    .replace(stamp ?? SHORT_STAMP, '')
    .replace(/\[\]|(?<=^|\s):/g, '')
    .trim();
  const name = NAMES.map((pattern) => pattern.exec(words)?.[1]).find(Boolean);
  const isLevel = severityFrom(name) !== undefined && !words.includes('|');
  return { name: isLevel ? undefined : name, time: stamp ? timeOf(stamp) : undefined, kind: kindOf(words) };
}
