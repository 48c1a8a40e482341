import { expect, onTestFinished, test, vi } from 'vitest';
import { testLogger } from '../support/logger.js';

test.each(['with', 'without'])('%s crypto, the ids of 3,000 jobs differ, and each digit varies by itself', (how) => {
  if (how === 'without') vi.stubGlobal('crypto', undefined);
  onTestFinished(() => void vi.unstubAllGlobals());
  const { log, lines } = testLogger();
  for (let job = 0; job < 3000; job++) log.measure('job', () => {});
  for (const [key, length] of Object.entries({ trace_id: 32, span_id: 16 })) {
    const ids = lines().map((line) => line[key]);
    expect(new Set(ids).size).toBe(3000);
    expect(ids.join('')).toMatch(new RegExp(`^[\\da-f]{${3000 * length}}$`));
    for (let at = 0; at + 2 <= length; at++)
      expect(new Set(ids.map((id) => id.slice(at, at + 2))).size).toBeGreaterThan(240);
  }
});
