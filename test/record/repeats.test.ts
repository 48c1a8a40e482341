import { withContext } from 'spanlog';
import { expect, test } from 'vitest';
import { testLogger } from '../support/logger.js';

test('a secret is masked however often a harmless text that looks much like it was logged', () => {
  const { log, lines } = testLogger();
  for (let at = 0; at < 8; at++) {
    const harmless = `${'password'.slice(0, at)}x${'password'.slice(at + 1)}`;
    for (let n = 0; n < 6; n++) log.info('m', { note: `the ${harmless}=hunter2 was sent to the server at noon` });
    log.warn('m', { note: 'the password=hunter2 was sent to the server at noon' });
  }
  const notes = (wanted: string) => lines().flatMap(({ level, note }) => (level === wanted ? [note] : []));
  expect(notes('info').filter((note) => note.includes('hunter2')).length).toBeGreaterThan(30);
  expect(notes('warn')).toEqual(Array(8).fill('the password=[REDACTED] was sent to the server at noon'));
});

test("a text that one pipeline found harmless is still searched by another's rules", () => {
  const [lax, strict] = [testLogger(), testLogger({ redact: { keys: ['page'] } })];
  for (let n = 0; n < 6; n++) lax.log.info('m', { query: 'page=seven' });
  withContext({ page: 'seven' }, () => {
    lax.log.info('m', { query: 'page=seven' });
    strict.log.info('m', { query: 'page=seven' });
  });
  expect(lax.lines().at(-1)).toMatchObject({ query: 'page=seven', page: 'seven' });
  expect(strict.lines()).toMatchObject([{ query: 'page=[REDACTED]', page: '[REDACTED]' }]);
});

test('records of one context do not share objects, whenever they are read and whatever came between', () => {
  const { log, records } = testLogger();
  withContext({ user: { id: 7 } }, () => {
    for (let n = 0; n < 6; n++) {
      log.info('m', { n });
      for (let other = 0; other < n * 10; other++) log.child({ other }).info('between');
    }
  });
  const users = records.filter(({ body }) => body === 'm').map(({ attributes }) => attributes.user);
  expect(users).toEqual(Array(6).fill({ id: 7 }));
  expect(new Set(users).size).toBe(6);
});
