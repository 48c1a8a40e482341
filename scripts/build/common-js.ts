import { transformSync } from 'esbuild';
import type { Options } from 'tsup';

type Plugin = NonNullable<Options['plugins']>[number];

/** `a, b as c` becomes `a, b: c` for an import, and `a, c: b` for an export. */
function asProperties(names: string, replacement: string): string {
  return names.replace(/([\w$]+) as ([\w$]+)/g, replacement);
}

/** An ESM bundle that has taken in this build has no `require` for Node's own modules. */
function required(path: string): string {
  return path.startsWith('"node:') ? `process.getBuiltinModule?.(${path}) ?? require(${path})` : `require(${path})`;
}

/** The module statements that esbuild writes, each at the start of a line, and what CommonJS says for them. */
const STATEMENTS: [RegExp, (...parts: string[]) => string][] = [
  [
    /^import \{([^}]*)\} from (".*");$/gm,
    (names, path) => `const {${asProperties(names, '$1: $2')}} = ${required(path)};`,
  ],
  [/^import (?:\* as )?([\w$]+) from (".*");$/gm, (name, path) => `const ${name} = ${required(path)};`],
  [/^import (".*");$/gm, (path) => `${required(path)};`],
  [/^export \{([^}]*)\};$/gm, (names) => `module.exports = {${asProperties(names, '$2: $1')}};`],
];

/**
 * esbuild declares everything at the top level with `var`, and V8 builds only constants into optimised code.
 * So each becomes `const`, except for those to which esbuild then finds an assignment.
 */
function withConstants(code: string): { code: string; variables: Set<string> } {
  const declare = (variables: Set<string>): string =>
    code.replace(/^var ([\w$]+) = /gm, (whole, name) => (variables.has(name) ? whole : `const ${name} = `));
  const { warnings } = transformSync(declare(new Set()), { logLimit: 0 });
  const variables = new Set(
    warnings
      .filter(({ id }) => id === 'assign-to-constant')
      .map(({ location }) => location?.lineText.slice(location.column, location.column + location.length) ?? ''),
  );
  const result = declare(variables);
  // This throws if an assignment was missed.
  transformSync(result, { logOverride: { 'assign-to-constant': 'error' } });
  for (const [, name = ''] of code.matchAll(/^(?:var|let) ([\w$]+);$/gm)) variables.add(name);
  return { code: result, variables };
}

/**
 * Makes CommonJS of esbuild's ESM chunks by rewriting their top-level statements and no other code. esbuild splits ESM
 * only, and a general converter would put a getter or a helper call on the hot path. Imports become copies, so no
 * chunk may export a variable that changes.
 */
export const commonJs: Plugin = {
  name: 'common-js',
  renderChunk(source, { path }) {
    const { code: constant, variables } = withConstants(source);
    const exported = /^export \{([^}]*)\};$/m.exec(source)?.[1]?.match(/[\w$]+/g) ?? [];
    const changing = exported.find((name) => variables.has(name));
    if (changing) throw new Error(`${path} cannot become CommonJS: it exports the variable ${changing}`);
    const code = STATEMENTS.reduce(
      (text, [statement, rewrite]) => text.replace(statement, (_, ...parts) => rewrite(...parts)),
      constant,
    ).replaceAll('REQUIRE_CHUNK(', 'require(');
    const left = /^(?:import|export)\b.*/m.exec(code);
    if (left) throw new Error(`${path} cannot become CommonJS: ${left[0]}`);
    // Whitespace costs a twentieth of a start. Names stay for stack traces, and lines short: Node prints the one that threw.
    return { code: transformSync(`"use strict";\n${code}`, { minifyWhitespace: true, lineLimit: 120 }).code };
  },
};
