import { existsSync, readFileSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { defineConfig, type Options } from 'tsup';
import { commonJs } from './scripts/build/common-js.js';
import { esmWrappers } from './scripts/build/esm-wrappers.js';
import { lazyChunks, lazyEntries, oneCore } from './scripts/build/lazy-chunks.js';
import { otelPackages, writeLicences } from './scripts/build/otel-packages.js';
import { pageConstants } from './scripts/build/page.js';
import { rewrite } from './scripts/build/rewrite.js';
import { wireSource } from './scripts/build/wire-source.js';

type Plugin = NonNullable<Options['esbuildPlugins']>[number];

const { exports } = JSON.parse(readFileSync('package.json', 'utf8')) as { exports: Record<string, object> };

/** `spanlog/<name>` is built from src/<name>.ts, for the web too if its exports say so. */
function entries(condition: string): string[] {
  return Object.entries(exports)
    .filter(([, targets]) => typeof targets === 'object' && condition in targets)
    .map(([path]) => `src/${path === '.' ? 'index' : path.slice(2)}.ts`);
}

/** It is one file that imports nothing, so it is built apart from the entries that share the core. */
const LITE = 'src/lite.ts';
const withCore = entries('import').filter((file) => file !== LITE);

/** `x.<kind>.ts`, of the first kind that has one, takes the place of `x.ts`. */
function variants(kinds: string[]): Plugin {
  return {
    name: 'variants',
    setup(build) {
      build.onResolve({ filter: /^\..*\.js$/ }, ({ path, resolveDir }) => {
        const found = kinds.map((kind) => resolve(resolveDir, path.replace(/\.js$/, `.${kind}.ts`))).find(existsSync);
        return found ? { path: found } : undefined;
      });
    },
  };
}

function portable(kinds: string[]): Options {
  const place = { entry: entries('browser'), outDir: `${outDir}/${kinds[0]}` };
  return { ...common, ...place, platform: 'browser', esbuildPlugins: [variants(kinds), otelPackages] };
}

/** An ESM import of `node:fs` reads all its getters, and so loads streams, watchers and readline at every start. */
const fsWithoutGetters: Plugin = {
  name: 'fs-without-getters',
  setup(build) {
    build.onLoad({ filter: /platform[\\/]file-system\.ts$/ }, ({ path }) => ({
      contents: rewrite(
        path,
        readFileSync(path, 'utf8'),
        "import * as whole from 'node:fs';",
        "import { builtIn } from './built-in.js'; const whole = builtIn('fs');",
      ),
      loader: 'ts',
    }));
  },
};

// The tests build a copy of their own, without declarations, so that they can run beside a build.
const outDir = process.env.SPANLOG_OUT_DIR ?? 'dist';
const common: Options = {
  format: 'esm',
  target: 'es2022',
  splitting: true,
  removeNodeProtocol: false,
  silent: true,
  define: { WIRE_SOURCE: JSON.stringify(wireSource()) },
  esbuildPlugins: [otelPackages],
  esbuildOptions(options) {
    options.mainFields = [...(options.platform === 'browser' ? ['browser'] : []), 'esnext', 'module', 'main'];
    options.conditions = ['esnext'];
    options.legalComments = 'none';
  },
};
const forBundlers: Options = {
  ...common,
  entry: withCore,
  outDir,
  // `spanlog/api` keeps a chunk of its own, since bundlers drop whole files more readily than parts of one.
  esbuildPlugins: [oneCore(withCore.filter((file) => file !== 'src/api.ts')), fsWithoutGetters, otelPackages],
};
const page = portable(['page', 'web']);
const asCommonJs: Options = {
  outExtension: () => ({ js: '.cjs' }),
  plugins: [commonJs],
  esbuildOptions(options, context) {
    common.esbuildOptions?.(options, context);
    // Jest refuses `import()` in CommonJS.
    options.supported = { 'dynamic-import': false };
  },
};
const nodeEntries = {
  ...Object.fromEntries(withCore.map((file) => [basename(file, '.ts'), file])),
  ...lazyEntries,
};
const forNode: Options = {
  ...common,
  ...asCommonJs,
  entry: nodeEntries,
  outDir,
  esbuildPlugins: [
    lazyChunks,
    variants(['node']),
    oneCore(Object.values(nodeEntries)),
    fsWithoutGetters,
    otelPackages,
    esmWrappers(withCore),
  ],
};
const lite: Options = { ...common, entry: [LITE], outDir, esbuildPlugins: [] };
const command: Options = {
  ...common,
  entry: ['src/cli.ts'],
  outDir: `${outDir}/command`,
  define: { ...common.define, ...(await pageConstants(variants(['web']))) },
};
const declarations: Options = { entry: entries('import'), outDir, format: 'cjs', silent: true };

export default defineConfig([
  { ...forBundlers, onSuccess: async () => writeLicences(outDir) },
  forNode,
  command,
  portable(['web']),
  page,
  // Jest's jsdom environment asks for the browser build through `require`.
  { ...page, ...asCommonJs },
  lite,
  { ...lite, ...asCommonJs, esbuildPlugins: [esmWrappers([LITE])] },
  ...(process.env.SPANLOG_OUT_DIR ? [] : [{ ...declarations, dts: { only: true } }]),
]);
