import { buildSync } from 'esbuild';

/**
 * src/delivery/transport/wire/ as one expression that gives its exports. The exit worker must be handed text,
 * because users' bundlers lose worker files and rewrite the functions that one might stringify.
 */
export function wireSource(): string {
  const { outputFiles } = buildSync({
    entryPoints: ['src/delivery/transport/wire/index.ts'],
    bundle: true,
    minify: true,
    write: false,
    format: 'cjs',
    platform: 'node',
    target: 'es2022',
  });
  return `((module) => { ${outputFiles[0]?.text} return module.exports; })({})`;
}
