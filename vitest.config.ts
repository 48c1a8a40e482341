import { join } from 'node:path';
import { defineConfig } from 'vitest/config';

/** Tests import the package as users do: built. Its few files also load far quicker than the source's hundreds. */
const builtPackage = {
  name: 'built-package',
  enforce: 'pre' as const,
  resolveId(id: string): string | undefined {
    const [match, entry = 'index'] = /^spanlog(?:\/(\w+))?$/.exec(id) ?? [];
    return match && join(process.env.SPANLOG_TEST_PROJECT as string, 'node_modules/spanlog/dist', `${entry}.mjs`);
  },
};

function suite(name: string, include: string[], exclude: string[] = [], globalSetup: string[] = []) {
  // These suites stay on loopback, and Node takes long to read extra certificates at every start.
  const env = { NODE_EXTRA_CA_CERTS: '' };
  return {
    extends: true as const,
    test: { name, env, include, exclude: [...exclude, '**/node_modules/**'], globalSetup },
  };
}

export default defineConfig({
  plugins: [builtPackage],
  test: {
    globalSetup: 'test/support/build.ts',
    testTimeout: 30_000,
    unstubEnvs: true,
    // Most tests wait for child processes and sockets.
    maxWorkers: 3,
    projects: [
      suite('unit', ['test/**/*.test.ts'], ['test/{collector,services,compat,load}/**']),
      suite('load', ['test/load/**/*.test.ts']),
      suite('collector', ['test/collector/**/*.test.ts'], [], ['test/collector/binary.ts']),
      suite('services', ['test/services/**/*.test.ts']),
      {
        extends: true,
        test: {
          name: 'compat',
          include: ['test/compat/**/*.test.ts'],
          globalSetup: 'test/compat/pack.ts',
          testTimeout: 600_000,
          hookTimeout: 600_000,
        },
      },
    ],
  },
});
