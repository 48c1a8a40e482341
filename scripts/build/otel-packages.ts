// OTel's SDK packages come in two generations whose peer ranges exclude each other, so no version range suits every
// application. The build takes in the parts that spanlog uses; only the two API packages stay outside.
import { readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { Options } from 'tsup';
import { rewrite } from './rewrite.js';

type Plugin = NonNullable<Options['esbuildPlugins']>[number];

const BUILT_IN: string[] = ['context-async-hooks', 'core', 'resources', 'sdk-logs', 'semantic-conventions'].map(
  (name) => `@opentelemetry/${name}`,
);

/** `spanlog dev` alone has these. */
const IN_COMMAND: string[] = ['preact', 'protobufjs', 'long'].concat(
  ['aspromise', 'base64', 'eventemitter', 'float', 'pool', 'utf8'].map((name) => `@protobufjs/${name}`),
);

/** Lets esbuild shake out what spanlog does not use, and leaves no `require` that an ESM bundle would trip on. */
export const otelPackages: Plugin = {
  name: 'otel-packages',
  setup(build) {
    // This one is CommonJS only, so its index would bring everything along.
    build.onResolve({ filter: /^@opentelemetry\/context-async-hooks$/ }, ({ path }) => ({
      path: resolve('node_modules', path, 'build/src/AsyncLocalStorageContextManager.js'),
    }));
    build.onLoad({ filter: /context-async-hooks[\\/].*\.js$/ }, ({ path }) => {
      let text = readFileSync(path, 'utf8');
      text = rewrite(path, text, /^const (\w+) = require\((".*")\);$/gm, 'import * as $1 from $2;');
      text = rewrite(path, text, /^exports\.(\w+) = \1;$/gm, 'export { $1 };');
      return { contents: rewrite(path, text, /^(exports\.|Object\.defineProperty\(exports).*$/gm, '') };
    });
    // `host.id` arrives late and takes a child process on most systems; the resource leaves it out.
    build.onLoad({ filter: /[\\/]getMachineId\.js$/ }, () => ({ contents: 'export function getMachineId() {}' }));
    // Reading the global `performance` makes Node load all of `perf_hooks`, so that waits for its first use.
    build.onLoad({ filter: /core[\\/]build[\\/]esnext[\\/]platform[\\/]node[\\/]index\.js$/ }, ({ path }) => ({
      contents: rewrite(
        path,
        readFileSync(path, 'utf8'),
        'otperformance = performance',
        'otperformance = { now: () => performance.now(), get timeOrigin() { return performance.timeOrigin; } }',
      ),
    }));
    // Deno and workerd know Node's modules by their full names only. Unused, they need not load.
    build.onResolve({ filter: /^(async_hooks|crypto|events|os|util)$/ }, ({ path }) => ({
      path: `node:${path}`,
      external: true,
      sideEffects: false,
    }));
  },
};

/** Writes the licences of the built-in packages into the package. */
export function writeLicences(outDir: string): void {
  const holders = new Map<string, string[]>();
  for (const name of [...BUILT_IN, ...IN_COMMAND]) {
    const read = (file: string): string => readFileSync(join('node_modules', name, file), 'utf8');
    const licence = read('LICENSE');
    holders.set(licence, [...(holders.get(licence) ?? []), `${name} ${JSON.parse(read('package.json')).version}`]);
  }
  const sections = [...holders].map(([licence, names]) => `${names.join('\n')}\n\n${licence}`);
  const heading =
    'spanlog contains parts of these packages. Those of @opentelemetry are Copyright The OpenTelemetry Authors.';
  writeFileSync(join(outDir, 'THIRD-PARTY-LICENSES.txt'), [heading, ...sections].join('\n\n'));
}
