// Secrets that span lines. Redaction sees one record at a time, so what a line owes to earlier ones is masked here.
import { emitterOf } from '../../logger/facade.js';
import type { Logger } from '../../logger/types.js';
import { isObject } from '../../options/check.js';
import { BoundedCache } from '../../platform/bounded-cache.js';
import { REDACTED } from '../../processors/redact/censor.js';
import { redactionPolicies } from '../../processors/redact/policies.js';
import { TRUNCATED } from '../../record/capture/text-capture.js';
import { ValueCapture } from '../../record/capture/value-capture.js';
import { DEFAULT_LIMITS, type Masker, Policy } from '../../record/policy.js';

/** A key or a quoted value whose end does not come is given up after this many lines that are not part of it. */
const MAX_OPEN_LINES = 100;
const MAX_DEPTH = 16;
const MAX_WRITERS = 64;
/** A line with more carriage returns is past what a message holds by default. */
const MAX_RETURNS = 65_536;
/** Enough of a value to judge it by. */
const JUDGED_LENGTH = 256;

/** PEM, OpenSSH, PGP, SSH2, OpenVPN and PuTTY. The group is set at a key's end. */
const KEY_EDGE =
  /--- ?(?:BEGIN|(END)) [\w ]{0,24}(?:(?:PRIVATE|SECRET) KEY(?: BLOCK)?|Static key V1) ?-{4,5}|\bPrivate-(?:Lines|(MAC)): /g;
const KEY_ROW = /[A-Za-z\d+/]{32}[A-Za-z\d+/]*=*/g;
/** A key's last row is short. It may stand in quotes. */
const LAST_WORD = /(?<![^\s"'`|])([A-Za-z\d+/=]{1,35})(?=(?:\\r)?(?:\\n)?(?:["'`] ?[+,;]?)?$)/;

/** Docker Compose, concurrently and kubectl put this before each line of a writer. */
const WRITER = /^(?:[\w.-]{1,64} +\| |\[[\w.:/-]{1,128}\] )/;
const INDENT = /^[ \t]*(?:- +)?/;
/** `name:`, `"name":`, `name =`, `NAME="` and `<name>`. */
const NAME =
  /^(?:(?:export )?["']?([\w.$@/-][\w.$@/ -]{0,63}?)["']?(?: ?:(?: +|$)| +=>? *|=(?=["']|$))|<([\w:.-]{1,64})>$)/;
/** What follows a name when its value, or more of it, is on the next lines. */
const GOES_ON = /^(?:[|>][+\d-]{0,2}|(?:\w+(?:\(\d+\))? )?[[{(]|)$|["'`] \+$|\\$/;
/** A value without its quotes and the punctuation after it. */
const VALUE = /^(["'`]?)(.*?)(?:\1(?:,| \+)?)?$/s;
const NO_VALUE = /^(?:[[\]{}(),;]{0,16}$|<\/|at .*(?:\d|\))$|#)/;

/** Answers questions by the rules that a logger has now. */
class Rules {
  /** Masks by place alone, with a mark, so that asking runs no censor and searches no text. */
  private readonly byPlace: Policy;
  /** A censor that shows or hashes a part of each line would give too much of a long secret away. */
  readonly censor: string;
  readonly masksKeys: boolean;

  constructor(private readonly masker: Masker) {
    const marking = { isClean: () => true, maskText: (text: string) => text, fixedCensor: '\0', censor: () => '\0' };
    this.byPlace = new Policy(DEFAULT_LIMITS, { ...masker, ...marking });
    this.censor = masker.fixedCensor ?? REDACTED;
    this.masksKeys = !this.isClean('-----BEGIN PRIVATE KEY-----');
  }

  isClean(text: string): boolean {
    return this.masker.isClean(text, this.masker.scanner.cuesIn(text));
  }

  /** Whether a value would be masked in an object, at this path and beside this field. */
  hides(path: readonly string[], value: string, sibling?: object): boolean {
    const last = path.length - 1;
    const judged = /^(?:true|false|null|\d{1,9})$/.test(value) ? JSON.parse(value.replace(/^0+\B/, '')) : value;
    const given = path.reduceRight((inner, name, at) => ({ ...(at === last && sibling), [name]: inner }), judged);
    const copy: unknown = new ValueCapture(this.byPlace).value(given, '');
    return path.reduce((inner, name) => (isObject(inner) ? inner[name] : inner), copy) === '\0';
  }
}

/** Gives the rules of `log`, or nothing if it does not redact. */
export function rulesOf(log: Logger): () => Rules | undefined {
  const known = new WeakMap<Masker, Rules>();
  let usual: Masker | undefined;
  return () => {
    const settings = emitterOf(log)?.current;
    let masker = settings?.policy.masker;
    // Somebody else's provider redacts later, if at all, and one record at a time.
    if (masker === undefined && (settings === undefined || settings.backend.listens !== undefined)) {
      usual ??= redactionPolicies({}, DEFAULT_LIMITS)('').masker;
      masker = usual;
    }
    if (masker !== undefined && !known.has(masker)) known.set(masker, new Rules(masker));
    return masker && known.get(masker);
  };
}

/** Masks the rows of private keys by their form, so that other lines may come between them. */
class KeyRows {
  private openCount = 0;
  private otherLines = 0;
  /** Where the last row began. */
  private column = 0;

  mask(line: string, censor: string): string {
    if (this.openCount === 0 && !line.includes('---') && !line.includes('Private-')) return line;
    // A key that begins on this line is known without the earlier ones.
    const end = this.openCount === 0 ? 0 : (line.search(KEY_EDGE) + 1 || line.length + 1) - 1;
    const rows = line.slice(0, end).replace(/-{1,2}$/, '');
    const masked = rows.replace(/[^\r\n]+/g, (row) => this.maskRow(row, censor));
    if (masked !== rows) this.otherLines = 0;
    else if (++this.otherLines >= MAX_OPEN_LINES) this.openCount = 0;
    for (const { 1: pemEnd, 2: puttyEnd, index } of line.matchAll(KEY_EDGE)) {
      if (pemEnd ?? puttyEnd) this.openCount = Math.max(this.openCount - 1, 0);
      else [this.openCount, this.otherLines, this.column] = [this.openCount + 1, 0, Math.max(index - 2, 0)];
    }
    return masked + line.slice(rows.length);
  }

  private maskRow(text: string, censor: string): string {
    const column = text.search(KEY_ROW);
    if (column >= 0) {
      this.column = column;
      return text.replace(KEY_ROW, () => censor);
    }
    return text.replace(LAST_WORD, (word, _, at) =>
      at === this.column || /.[A-Z].*[a-z]|=$/.test(word) ? censor : word,
    );
  }
}

/** A name whose value is on the lines after it. */
interface OpenName {
  readonly name: string;
  readonly indent: number;
  /** Its value is text, whatever that looks like. */
  readonly isText: boolean;
}

/** Follows the names in one writer's indented text, such as YAML, pretty JSON or what `console.log` prints. */
class Outline {
  private readonly open: OpenName[] = [];
  /** The field on the last line, which may say what a `value` is. */
  private sibling: Record<string, string> | undefined;
  /** Set while the last line was a name alone. */
  private bareName: string | undefined;
  /** A secret in quotes that its line did not close. */
  private quoted: { quote: string; linesLeft: number } | undefined;

  mask(line: string, rules: Rules): string {
    if (this.quoted !== undefined) return this.maskQuoted(line, this.quoted, rules);
    const { open, bareName, sibling } = this;
    const lead = INDENT.exec(line)?.[0] ?? '';
    // YAML lets the items of a list stand right below their name.
    const indent = lead.length;
    while (open.length > 0 && (open.at(-1) as OpenName).indent >= indent) open.pop();
    const isText = open.at(-1)?.isText === true;
    const [named = '', key, tag] = (!isText && NAME.exec(line.slice(indent))) || [];
    const name = key ?? tag;
    const start = indent + named.length;
    const rest = line.slice(start);
    const [, quote = '', value = ''] = VALUE.exec(rest) ?? [];
    const judged = value.slice(0, JUDGED_LENGTH);
    const path = [...open.map((each) => each.name), ...(name === undefined ? [] : [name])];
    const beside = name !== undefined && /value$/i.test(name) ? sibling : undefined;
    const goesOn = name !== undefined && GOES_ON.test(rest);
    this.bareName = rest === '' ? name : undefined;
    this.sibling = name === undefined ? undefined : { [name]: judged };
    if (name !== undefined && quote !== '' && !rest.includes(quote, 1) && rules.hides(path, judged || 'text', beside)) {
      // The end of a key is known without its quote.
      if (rest.search(KEY_EDGE) < 0) this.quoted = { quote, linesLeft: MAX_OPEN_LINES };
    }
    if (goesOn && open.length < MAX_DEPTH) {
      // In `name: PASSWORD` and `value: |`, the first line has the name.
      const label = beside && rules.hides(path, 'text', beside) ? 'password' : name;
      open.push({ name: label, indent, isText: /^[|>"'`]|\\$/.test(rest) });
    }
    if ((goesOn && quote === '') || value === '' || (!isText && NO_VALUE.test(rest))) return line;
    // The answer to a prompt, or a value that is not indented, is one word or stands in quotes.
    const isAnswer = name === undefined && bareName !== undefined && (quote !== '' || !/\s/.test(value));
    if (isAnswer && path.at(-1) !== bareName) path.push(bareName);
    if (name === undefined ? path.length === 0 : path.length === 1 && beside === undefined) return line;
    // After a sentence with a colon, more sentences follow.
    if (name === undefined && !isAnswer && !isText && path.at(-1)?.includes(' ')) return line;
    // What shows its secret by itself is left to the logger, so that nothing is redacted twice.
    if (!rules.hides(path, judged, beside) || (name !== undefined && !rules.isClean(line))) return line;
    return line.slice(0, start) + quote + rules.censor + rest.slice(quote.length + value.length);
  }

  private maskQuoted(line: string, quoted: NonNullable<Outline['quoted']>, rules: Rules): string {
    const end = line.replace(/\\./g, '..').indexOf(quoted.quote);
    if (end >= 0 || --quoted.linesLeft === 0) this.quoted = undefined;
    return end === 0 ? line : rules.censor + (end < 0 ? '' : line.slice(end));
  }
}

/** What one source's earlier lines say about its next. It holds no line back. */
export class LongSecrets {
  private readonly keys = new KeyRows();
  private readonly outlines = new BoundedCache(() => new Outline(), MAX_WRITERS);

  constructor(private readonly rulesNow: () => Rules | undefined) {}

  /** For the message of a logger's record. */
  readonly maskMessage = (message: string): string => {
    const rules = this.rulesNow();
    return rules?.masksKeys ? this.keys.mask(message, rules.censor) : message;
  };

  /** For a line of plain text. */
  readonly maskText = (line: string): string => {
    const rules = this.rulesNow();
    if (rules === undefined) return line;
    // A carriage return alone starts a line too, though not a record.
    const parts = this.maskMessage(line).split('\r', MAX_RETURNS);
    const masked = parts.map((part) => {
      const writer = WRITER.exec(part)?.[0] ?? '';
      return writer + this.outlines.get(writer).mask(part.slice(writer.length), rules);
    });
    return masked.join('\r') + (parts.length === MAX_RETURNS ? TRUNCATED : '');
  };
}
