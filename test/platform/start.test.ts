import { expect, test } from 'vitest';
import { runScript } from '../support/child.js';

test('loading and setting up loads none of the slow built-in modules', async () => {
  const { stdout } = await runScript(
    `await import('@opentelemetry/api');
     const before = process.moduleLoadList.length;
     (await import('spanlog')).configure();
     console.log(JSON.stringify(process.moduleLoadList.slice(before)));`,
  );
  const loaded = JSON.parse(stdout).map((entry: string) => entry.replace('NativeModule ', ''));
  expect(loaded).toContain('os');
  expect(loaded.filter((name: string) => /^(stream|perf_hooks|crypto|net|tty|zlib|https?)$/.test(name))).toEqual([]);
});
