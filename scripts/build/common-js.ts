import type { Options } from 'tsup';

type Plugin = NonNullable<Options['plugins']>[number];

/** `a, b as c` becomes `a, b: c` for an import, and `a, c: b` for an export. */
function asProperties(names: string, replacement: string): string {
  return names.replace(/([\w$]+) as ([\w$]+)/g, replacement);
}

/** The module statements that esbuild writes, each at the start of a line, and what CommonJS says for them. */
const STATEMENTS: [RegExp, (...parts: string[]) => string][] = [
  [
    /^import \{([^}]*)\} from (".*");$/gm,
    (names, path) => `const {${asProperties(names, '$1: $2')}} = require(${path});`,
  ],
  [/^import (?:\* as )?([\w$]+) from (".*");$/gm, (name, path) => `const ${name} = require(${path});`],
  [/^import (".*");$/gm, (path) => `require(${path});`],
  [/^export \{([^}]*)\};$/gm, (names) => `module.exports = {${asProperties(names, '$2: $1')}};`],
];

/**
 * Makes CommonJS of esbuild's ESM chunks by rewriting their module statements and nothing else. esbuild splits ESM
 * only, and a general converter would put a getter or a helper call on the hot path. Imports become copies, so no
 * chunk may export a variable that changes.
 */
export const commonJs: Plugin = {
  name: 'common-js',
  renderChunk(source, { path }) {
    const code = STATEMENTS.reduce(
      (text, [statement, rewrite]) => text.replace(statement, (_, ...parts) => rewrite(...parts)),
      source,
    );
    const left = /^(?:import|export)\b.*/m.exec(code);
    if (left) throw new Error(`${path} cannot become CommonJS: ${left[0]}`);
    return { code: `"use strict";\n${code}` };
  },
};
