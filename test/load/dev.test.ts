import { readFileSync, statSync } from 'node:fs';
import { expect, test } from 'vitest';
import { logsOf, startDev } from '../support/dev.js';

test('the store stays within 256 MiB by losing its oldest records, and the receiver within 300 MB', async () => {
  const dev = await startDev(['--level', 'silent']);
  const filler = 'all work and no play '.repeat(1000);
  let most = 0;
  for (let round = 0; round < 160; round++) {
    await dev.send(logsOf(Array(100).fill({ body: `round ${round};`, attributes: { filler } })));
    most = Math.max(
      most,
      dev.files().reduce((sum, path) => sum + statSync(path).size, 0),
    );
  }
  expect(most).toSatisfy((bytes) => bytes > 240 * 2 ** 20 && bytes <= 256 * 2 ** 20);
  const rounds = dev
    .files()
    .flatMap((path) => [...readFileSync(path, 'latin1').matchAll(/round (\d+);/g)].map(([, n]) => Number(n)));
  expect(rounds[0]).toBeGreaterThan(0);
  expect(rounds).toEqual(Array.from({ length: (160 - rounds[0]) * 100 }, (_, at) => rounds[0] + Math.floor(at / 100)));
  const peak = /VmHWM:\s+(\d+) kB/.exec(readFileSync(`/proc/${dev.child.pid}/status`, 'utf8'))[1];
  expect(Number(peak) * 1024).toBeLessThan(300e6);
  const { headers } = await fetch(`${dev.url}/entries${dev.link.search}`);
  expect(headers.has('spanlog-skipped')).toBe(true);
}, 180_000);
