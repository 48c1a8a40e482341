/** A test for a pattern in which `*` stands for any text. It never backtracks. */
export function wildcard(pattern: string): (text: string) => boolean {
  const [first = '', ...middle] = pattern.split('*');
  const last = middle.pop();
  if (last === undefined) return (text) => text === pattern;
  return (text) => {
    if (!text.startsWith(first)) return false;
    let from = first.length;
    for (const part of middle) {
      const at = text.indexOf(part, from);
      if (at < 0) return false;
      from = at + part.length;
    }
    return text.length - last.length >= from && text.endsWith(last);
  };
}

/** A test for logger names. `db.*` covers `db` itself too. */
export function loggerPattern(pattern: string): (name: string) => boolean {
  const matches = wildcard(pattern);
  return pattern.endsWith('.*') ? (name) => matches(name) || matches(`${name}.`) : matches;
}

/** Gives a pattern with `\p{L}` or its like. As a literal, V8 would look up all its letters whenever the file loads. */
export function unicodePattern(source: string, flags = 'gu'): () => RegExp {
  let pattern: RegExp | undefined;
  return () => (pattern ??= new RegExp(source, flags));
}
