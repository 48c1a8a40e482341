// Node compiles every file that it loads, used or not. So its build is one core, and a chunk for each feature that is
// required when the core first calls it. The source knows nothing of this, and bundlers get it with its static imports.
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { build, type OnResolveArgs, type Plugin } from 'esbuild';

/**
 * By the name of their chunk. The core may call their functions and construct their classes, and must do so at
 * set-up: a log call may come when no file can be opened any more. After `jest.resetModules()` a chunk brings its own
 * copy of the core, so what it shares with the core's modules must be in `sharedState`.
 */
const LAZY_MODULES: Record<string, string> = {
  'api-logs': 'src/otel/api-logs.ts',
  backlog: 'src/processors/backlog.ts',
  'error-clusters': 'src/processors/error-clusters.ts',
  file: 'src/exporters/file/index.ts',
  'foreign-exporter': 'src/delivery/queue/foreign-exporter.ts',
  'log-stream': 'src/integrations/log-stream/index.ts',
  logfmt: 'src/formats/logfmt.ts',
  otlp: 'src/exporters/otlp/index.ts',
  'otlp-environment': 'src/exporters/otlp/environment.ts',
  'otlp-json': 'src/formats/otlp-json.ts',
  pretty: 'src/formats/pretty/index.ts',
  'pretty-processor': 'src/processors/pretty.ts',
  resource: 'src/otel/whole-resource.ts',
  sample: 'src/processors/sample.ts',
  spool: 'src/delivery/spool/local-spool.ts',
  'user-processors': 'src/processors/user-processors.ts',
};

/** Features import each other directly, except for these, which most set-ups of a feature do without. */
const LAZY_FOR_FEATURES = ['spool'];

const CORE = 'src/index.ts';

/** The entry points that become the chunks. */
export const lazyEntries: Record<string, string> = Object.fromEntries(
  Object.entries(LAZY_MODULES).map(([name, file]) => [`lazy-${name}`, file]),
);

/** The name of the chunk that an import leads to, if it is a lazy one. */
function chunkOf({ path, resolveDir }: OnResolveArgs): string | undefined {
  const file = resolve(resolveDir, path.replace(/\.js$/, '.ts'));
  return Object.entries(LAZY_MODULES).find(([, lazy]) => resolve(lazy) === file)?.[0];
}

/** The files that `spanlog` imports without passing through a lazy module. */
async function coreFiles(): Promise<Set<string>> {
  const stopAtLazy: Plugin = {
    name: 'stop-at-lazy',
    setup: ({ onResolve }) => onResolve({ filter: /^\./ }, (args) => (chunkOf(args) ? { external: true } : undefined)),
  };
  const { metafile } = await build({
    entryPoints: [CORE],
    bundle: true,
    packages: 'external',
    format: 'esm',
    write: false,
    metafile: true,
    plugins: [stopAtLazy],
  });
  return new Set(Object.keys(metafile.inputs).map((file) => resolve(file)));
}

/** Has the module's functions, checks, factories and classes, and no other export: an import of one fails the build. */
function stubOf(chunk: string): string {
  const source = readFileSync(LAZY_MODULES[chunk] as string, 'utf8');
  const each = (declaration: RegExp, stub: (name: string, call: string) => string): string[] =>
    [...source.matchAll(declaration)].map(([, name = '']) => stub(name, `load().${name}`));
  return [
    `import { factory } from './src/options/check.ts';`,
    // The step that makes CommonJS turns this into `require`, which esbuild would hide from bundlers and tracers.
    `let chunk; const load = () => (chunk ??= REQUIRE_CHUNK('./lazy-${chunk}.cjs'));`,
    ...each(
      /^export (?:function|const(?= \w+: Check =)) (\w+)/gm,
      (name, real) => `export function ${name}(...args) { return ${real}(...args); }`,
    ),
    ...each(
      /^export const (\w+): Factory</gm,
      (name, real) => `export const ${name} = /* @__PURE__ */ factory((...args) => ${real}(...args));`,
    ),
    ...each(
      /^export class (\w+)/gm,
      (name, real) => `export class ${name} { constructor(...args) { return new (${real})(...args); } }`,
    ),
  ].join('\n');
}

/** Gives the core a stub in place of each lazy module. */
export const lazyChunks: Plugin = {
  name: 'lazy-chunks',
  async setup({ onResolve, onLoad }) {
    const core = await coreFiles();
    onResolve({ filter: /^\./ }, (args) => {
      const chunk = args.kind === 'entry-point' ? undefined : chunkOf(args);
      const isLazy = chunk !== undefined && (core.has(args.importer) || LAZY_FOR_FEATURES.includes(chunk));
      return isLazy ? { path: chunk, namespace: 'stub' } : undefined;
    });
    onLoad({ filter: /./, namespace: 'stub' }, ({ path }) => ({ contents: stubOf(path), resolveDir: resolve() }));
  },
};

/**
 * esbuild makes a chunk for each set of entry points that share code, and each file costs time at every start.
 * With all of `entries` importing `spanlog`, they share one.
 */
export function oneCore(entries: readonly string[]): Plugin {
  const others = entries.filter((file) => file !== CORE).map((file) => resolve(file));
  return {
    name: 'one-core',
    setup({ onResolve, onLoad }) {
      onResolve({ filter: /^the-core$/ }, () => ({ path: resolve(CORE), sideEffects: true }));
      onLoad({ filter: /\.ts$/ }, ({ path }) =>
        others.includes(path)
          ? { contents: `import 'the-core';\n${readFileSync(path, 'utf8')}`, loader: 'ts' }
          : undefined,
      );
    },
  };
}
