import { mkdirSync, writeFileSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import type { Plugin } from 'esbuild';

/** Writes `x.mjs` beside each `x.cjs` of `entries`, so that `import` and `require` get the same copy on Node. */
export function esmWrappers(entries: readonly string[]): Plugin {
  return {
    name: 'esm-wrappers',
    setup({ initialOptions, onEnd }) {
      initialOptions.metafile = true;
      onEnd(({ metafile }) => {
        for (const [file, { entryPoint = '', exports }] of Object.entries(metafile?.outputs ?? {})) {
          if (!entries.includes(entryPoint)) continue;
          const from = `'./${basename(file)}'`;
          const text =
            exports.length > 0
              ? `import all from ${from};\nexport const { ${exports.join(', ')} } = all;\n`
              : `import ${from};\n`;
          mkdirSync(dirname(file), { recursive: true });
          writeFileSync(file.replace(/\.cjs$/, '.mjs'), text);
        }
      });
    },
  };
}
