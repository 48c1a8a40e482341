const NOT_PLAIN = /[^ -~]/;
/** What a terminal acts on, breaks the line at, or reorders the line for. */
const UNSAFE = /[^ -~\u00a0-\u2027\u202f-\u2065\u206a-\uffff]/g;
const SHORT_ESCAPES: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };
// biome-ignore lint/suspicious/noControlCharactersInRegex: these are the renderer's own colour codes
const COLOR_CODES = /\x1b\[[\d;]*m/g;

/** `text` on one line, with every control character shown as an escape. */
export function visible(text: string): string {
  if (!NOT_PLAIN.test(text)) return text;
  return text.replace(UNSAFE, (character) => {
    const hex = character.charCodeAt(0).toString(16);
    return SHORT_ESCAPES[character] ?? (hex.length > 2 ? `\\u${hex}` : `\\x${hex.padStart(2, '0')}`);
  });
}

/** The lines of `text`, each safe to print. */
export function visibleLines(text: string): string[] {
  return text.split('\n').map((line) => visible(line.replaceAll('\t', '  ')));
}

let patterns: Record<'character' | 'wide' | 'empty', RegExp> | undefined;

/** Made at first use, since Unicode classes are slow to compile. */
function unicode(): NonNullable<typeof patterns> {
  const marks = String.raw`[\p{Mn}\p{Me}\p{EMod}\u1160-\u11ff\u{e0020}-\u{e007f}]{0,32}`;
  const eastAsian = String.raw`\u1100-\u115f\u2e80-\u303e\u3041-\ua4cf\ua960-\ua97f\uac00-\ud7a3\uf900-\ufaff`;
  const fullWidth = String.raw`\ufe10-\ufe19\ufe30-\ufe6f\uff01-\uff60\uffe0-\uffe6\u{20000}-\u{3fffd}`;
  patterns ??= {
    character: new RegExp(String.raw`\p{RI}{2}|.${marks}(?:\u200d\p{ExtPict}${marks}){0,8}`, 'gsu'),
    wide: new RegExp(String.raw`^[\p{EPres}${eastAsian}${fullWidth}]|^\p{Emoji}[\ufe0f\p{EMod}]`, 'u'),
    empty: new RegExp(String.raw`^[\p{Mn}\p{Me}\u200b-\u200f\u2060\ufeff]${marks}$`, 'u'),
  };
  return patterns;
}

/** What a reader sees as characters, each with the columns that it takes. */
function* characters(text: string): Generator<[character: string, width: number]> {
  const { character, wide, empty } = patterns ?? unicode();
  for (const [each] of text.matchAll(character)) yield [each, wide.test(each) ? 2 : empty.test(each) ? 0 : 1];
}

/** The columns that safe, perhaps painted, text takes. */
export function widthOf(text: string): number {
  const bare = text.includes('\x1b') ? text.replace(COLOR_CODES, '') : text;
  // Latin letters, lines and the default symbols spare most processes the Unicode classes.
  if (!/[^ -\u02ff\u2026\u2192\u2500-\u257f\u25a0\u25b2\u25cb\u25cf\u2713\u2717]/.test(bare)) return bare.length;
  let total = 0;
  for (const [, width] of characters(bare)) total += width;
  return total;
}

export function widest(lines: readonly string[]): number {
  return lines.reduce((most, line) => Math.max(most, widthOf(line)), 0);
}

/** Whether `text` takes at most `room` columns. */
export function fits(text: string, room: number): boolean {
  return room === Infinity || widthOf(text) <= room;
}

/** `text` with spaces after it, or before it, up to `width` columns. */
export function padded(text: string, width: number, alignsRight = false): string {
  const spaces = ' '.repeat(Math.max(0, width - widthOf(text)));
  return alignsRight ? spaces + text : text + spaces;
}

function wordFits(text: string, start: number, width: number): boolean {
  const [word = ''] = text.slice(start, start + width + 1).split(' ', 1);
  return fits(word, width);
}

/** Breaks safe, unpainted text into lines of `width` columns, at spaces where there are any. */
export function wrapped(text: string, width: number, firstWidth = width): string[] {
  if (fits(text, firstWidth)) return [text];
  const lines: string[] = [];
  let [start, at, used, afterSpace, usedAtSpace] = [0, 0, 0, 0, 0];
  for (const [character, columns] of characters(text)) {
    while (used > 0 && used + columns > (lines.length === 0 ? firstWidth : width)) {
      const breaksAtSpace = afterSpace > start && (usedAtSpace > used / 5 || wordFits(text, afterSpace, width));
      const end = breaksAtSpace ? afterSpace : at;
      lines.push(text.slice(start, end).trimEnd());
      used = breaksAtSpace ? used - usedAtSpace : 0;
      start = end;
    }
    at += character.length;
    used += columns;
    if (character === ' ') [afterSpace, usedAtSpace] = [at, used];
  }
  lines.push(text.slice(start));
  return lines;
}

/** Any text as safe lines of `width` columns. */
export function paragraph(text: string, width: number): string[] {
  return visibleLines(text).flatMap((line) => wrapped(line, width));
}

/** The start of safe, unpainted text, in `width` columns. */
export function shortened(text: string, width: number): string {
  if (fits(text, width)) return text;
  return width < 2 ? '' : `${wrapped(text.slice(0, 4 * width), width - 1)[0]}…`;
}
