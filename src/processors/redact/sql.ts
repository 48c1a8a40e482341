// Values in SQL statements, and in what databases and their clients say about them.
import type { Fields } from '../../record/capture/objects.js';
import { STATEMENT } from '../../record/errors/carried-request.js';
import { readField } from '../../record/errors/fields.js';
import { MARK, SEPARATOR } from './cues.js';
import { type Detector, matchAt, matchDetector, patternDetector, type Span } from './detector.js';
import type { KindOf, NameKind } from './secret-names.js';
import { masks } from './secret-values.js';
import { closingQuote, secretAt } from './text-values.js';

const STATEMENT_IN_TEXT = /\b(?:select\b[^\n]{0,500}\bfrom|insert into|update \S{1,99} set|delete from)\b/i;
const PARAMETERS = /\b(?:bind|bindings|replacements|params|parameters|values)\\?["']?: ?(?=[[{])/gi;

/** Masks the literals of an INSERT that go into secret columns. */
function findInserted(text: string, spans: Span[], kindOf: KindOf): void {
  const insert = /\binto [^\s(]{1,200}\s{0,32}(?:\(([^()]{1,4096})\)\s{0,32})?values\s{0,32}\(/gi;
  const part = /\s*(?:[NE]?(\\?['"])|([(),])|[^\s'"(),\\]+|\\)/y;
  for (let match = insert.exec(text); match; match = insert.exec(text)) {
    const kinds = match[1]?.split(',').map((column) => kindOf(column.trim()));
    let at = insert.lastIndex;
    for (let depth = 1, column = 0, found = matchAt(part, text, at); found; found = matchAt(part, text, at)) {
      const [, quote, mark] = found;
      const start = part.lastIndex;
      if (depth === 0 && mark !== ',' && mark !== '(') break;
      const end = quote ? closingQuote(text, start, quote) : start;
      const kind: NameKind = kinds?.[column] ?? 'doubtful';
      if (end > start && masks(kind, text.slice(start, end))) spans.push({ start, end });
      at = end + (quote?.length ?? 0);
      if (mark === ',' && depth === 1) column++;
      if (mark === '(' && depth++ === 0) column = 0;
      if (mark === ')') depth--;
    }
    insert.lastIndex = at;
  }
}

/** Masks the lists of parameters in a text that holds a statement, as a printed error does. */
function findParameters(text: string, spans: Span[]): void {
  if (!matchAt(PARAMETERS, text, 0) || !STATEMENT_IN_TEXT.test(text)) return;
  for (let from = 0; matchAt(PARAMETERS, text, from); ) {
    from = PARAMETERS.lastIndex;
    const span = secretAt(text, from, 'store');
    if (span) spans.push(span);
    from = span?.end ?? from;
  }
}

/** Whether a field such as `bindings` or `values` holds the parameters of a statement. */
export function areParameters(key: string, value: unknown, holder: object): boolean {
  // Prisma gives them as JSON.
  if (typeof value !== 'object') return /^\[./.test(String(value)) && 'query' in holder;
  // Sequelize gives the statement apart from its options.
  if (/^(?:bind|repl)/.test(key) && ('logging' in holder || typeof (value as Fields)[0] === 'string')) return true;
  return ['sql', 'query', 'text', 'statement'].some((name) => {
    const statement = readField(holder, name);
    return typeof statement === 'string' && STATEMENT.test(statement);
  });
}

export const SQL_DETECTORS: readonly Detector[] = [
  { cues: [MARK], needs: '(', find: findInserted },
  // `password = crypt('x', ...)` and `token in ('x')`
  matchDetector(
    { cues: [MARK], needs: "('" },
    /(?<!\w)(\w{1,64})["`\]]?(?: ?= ?\w{1,32}| in ?)\((?=')/gi,
    ({ 1: name = '', input }, end, kindOf) => secretAt(input, end, kindOf(name)),
  ),
  // Sequelize's `logQueryParameters` puts them behind the statement.
  patternDetector({ cues: [SEPARATOR], needs: 'Execut' }, /^Execut(?:ing|ed) \(.*?; ([[{"\d].*)/g),
  { cues: [SEPARATOR], needs: '[', find: findParameters },
  { cues: [SEPARATOR], needs: '{', find: findParameters },
  // Postgres quotes the row, or the key: `Key (token)=(x) already exists`.
  patternDetector({ cues: [SEPARATOR], needs: 'Failing row' }, /Failing row contains \((.+?)(?=\)\.|$)/gm),
  patternDetector(
    { cues: [SEPARATOR], needs: ')=(' },
    /\([\w", ]{1,200}\)=\(([^)]{1,4096})/g,
    (secret, [all], kindOf) =>
      all
        .slice(0, all.indexOf(')'))
        .match(/\w+/g)
        ?.some((name) => masks(kindOf(name), secret)),
  ),
];
