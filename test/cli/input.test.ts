import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { jsonLines, read } from './support.js';

// After the support, which replaces the command's stderr.
const { parseArguments } = await import('../../src/cli/arguments.js');
const { LineSplitter } = await import('../../src/cli/input/lines.js');

const RECORDS = [
  { time: '2026-03-14T09:00:01.000Z', level: 'debug', logger: 'db.pool', msg: 'café', user: { id: 7 } },
  { time: '2026-03-14T09:00:02.000Z', level: 'error', msg: 'b | {c}', tags: ['x', 'y'], trace_id: 'abcd'.repeat(8) },
];
const CLEAN = jsonLines(RECORDS);
const prefixed = (prefix) => CLEAN.replace(/^\{/gm, `${prefix}{`);
const utf16 = (text) => Buffer.from(text, 'utf16le');

test.each(
  Object.entries({
    'a byte-order mark': `\ufeff${CLEAN}`,
    'a mark on each line': prefixed('\ufeff'),
    'UTF-16 from PowerShell': utf16(`\ufeff${CLEAN.replaceAll('\n', '\r\n')}`),
    'UTF-16 without a mark': utf16(CLEAN),
    'big-endian UTF-16': utf16(`\ufeff${CLEAN}`).swap16(),
    'UTF-16 appended to UTF-8': Buffer.concat([Buffer.from(jsonLines([RECORDS[0]])), utf16(jsonLines([RECORDS[1]]))]),
    CRLF: CLEAN.replaceAll('\n', '\r\n'),
    CR: CLEAN.replaceAll('\n', '\r'),
    'blank lines': `\n${CLEAN.replaceAll('\n', ' \n\n')}`,
    'commas between records': CLEAN.replace('\n', ',\n'),
    'no final newline': CLEAN.trimEnd(),
    'a torn last line': `${CLEAN}{"time":"2026-03-14T09:00:03.000Z","lev`,
    'the hole that copytruncate leaves': '\0'.repeat(100) + CLEAN,
    'two gzip members': Buffer.concat(RECORDS.map((record) => gzipSync(jsonLines([record])))),
    'a CRI log file': prefixed('2026-03-14T09:00:05.123456789+01:00 stdout F '),
    'a Docker log file': jsonLines(RECORDS.map((record) => ({ log: jsonLines([record]), stream: 'stdout' }))),
  }),
)('%s gives the same records as a clean file', async (_, content) => {
  expect(await read([content])).toEqual(RECORDS);
});

test.each([
  ['docker compose', 'web-1  | '],
  ['docker compose in colour, with times', '\x1b[36mweb-1  | \x1b[0m2026-03-14T09:00:05.123456789Z '],
  ['kubectl --prefix --timestamps', '[pod/web-1/app] 2026-03-14T09:00:05.123456789Z '],
])('%s names the service of a line that has none', async (_, prefix) => {
  const named = { ...RECORDS[0], service: 'shop' };
  const content = prefixed(prefix) + prefix + jsonLines([named]);
  const unnamed = RECORDS.map((record) => ({ ...record, service: 'web-1' }));
  expect(await read([content])).toEqual([...unnamed, named]);
  expect(await read([content], '--where', 'service=web-1')).toEqual(unnamed);
});

test('--where knows a field by the name on its line and by the standard one', async () => {
  const content = jsonLines([{ level: 30, name: 'api', message: 'hi' }]);
  for (const condition of ['name=api', 'logger=api', 'message=hi', 'msg=hi', 'level=info']) {
    expect(await read([content], '--where', condition)).toHaveLength(1);
    expect(await read([content], '--where', condition.replace('=', '!='))).toEqual([]);
  }
});

test('a legacy code page can be named', async () => {
  expect(await read([Buffer.from(CLEAN, 'latin1')], '--encoding', 'windows-1252')).toEqual(RECORDS);
});

test('the record after a torn one is found, and JSON inside a sentence stays text', async () => {
  const sentence = 'got {"level":"info","msg":"x"}';
  expect(await read([`{"time":"20${CLEAN}${sentence}\n`])).toEqual(['{"time":"20', ...RECORDS, sentence]);
});

test('lines are the same wherever the chunks end', () => {
  const text = fc.string({ unit: fc.constantFrom('a', '😀', 'é', '\n', '\r\n', '\r') });
  const check = fc.property(
    text,
    fc.constantFrom('utf8', 'utf16le'),
    fc.integer({ min: 1, max: 5 }),
    (tail, encoding, size) => {
      const bytes = Buffer.from(`head${tail}`, encoding);
      const splitter = new LineSplitter('input', undefined);
      const lines = splitter.push(bytes.subarray(0, 4));
      for (let at = 4; at < bytes.length; at += size) lines.push(...splitter.push(bytes.subarray(at, at + size)));
      expect([...lines, splitter.takePending()]).toEqual(`head${tail}`.split(/\r+\n?|\n/));
    },
  );
  fc.assert(check, { seed: 7, numRuns: 500 });
});

test.each([
  1773478801.5,
  1773478801500,
  1773478801500000,
  '1773478801500000000',
  '2026-03-14T10:00:01.5+01:00',
  '14/Mar/2026:10:00:01.500 +0100',
  'Sat, 14 Mar 2026 09:00:01.500 GMT',
])('the time %s is understood', async (time) => {
  expect(await read([jsonLines([{ time, msg: 'a' }])])).toMatchObject([{ time: '2026-03-14T09:00:01.500Z' }]);
});

test('a time or level that is not understood stays an attribute', async () => {
  const [record] = await read([jsonLines([{ time: '01/02/2026', level: 'loud', msg: 'a' }])]);
  expect(record).toEqual({ level: 'info', msg: 'a', 'attr.time': '01/02/2026', 'attr.level': 'loud' });
});

test('long files merge by time, and text stays behind its record', async () => {
  const records = Array.from({ length: 6000 }, (_, n) => ({ time: 1e12 + n, msg: String(n) }));
  const file = (share) => jsonLines(records.filter((_, n) => Math.floor(n / 7) % 3 === share));
  const merged = await read([file(0).replace('"6"}\n', '"6"}\ntext\n'), file(1), file(2)]);
  expect(merged.map((each) => each.msg ?? each)).toEqual(records.map(({ msg }) => msg).toSpliced(7, 0, 'text'));
});

test.each([
  ['--level WARN', ['b | {c}', 'crash']],
  ['--since 2026-03-14T09:00:02Z', ['b | {c}', 'crash']],
  ['--since 2024-02-29', ['café', 'b | {c}', 'crash']],
  ['--since 9999w', ['café', 'b | {c}', 'crash']],
  ['--trace abcda', ['b | {c}']],
  ['--where user.id=7', ['café']],
  ['--where user.id!=7', ['b | {c}']],
  ['--where tags=y', ['b | {c}']],
  ['--where logger=db.* --where msg=caf*', ['café']],
  ['--where logger=db.* --where level=error', []],
])('%s', async (args, messages) => {
  expect((await read([`${CLEAN}crash\n`], ...args.split(' '))).map((each) => each.msg ?? each)).toEqual(messages);
});

test.each([
  ['--level loud', '--level cannot be "loud"'],
  ['--since 15', '--since must be'],
  ['--since 2026-02-31', '--since must be'],
  ['--since 2026-02-29T10:00Z', '--since must be'],
  ['--since 2026-04-31T10:00', '--since must be'],
  ['--trace xyz', '--trace must be'],
  ['--where user', '--where must be'],
  ['--theme drakula', 'Did you mean "dracula"'],
  ['--time-zone Mars', '--time-zone must be'],
  ['--key text', '--key must be NAME=FIELD'],
  ['--key mesg=text', 'Did you mean "msg"'],
  ['--encoding klingon', '--encoding must be'],
  ['errors --follow', '--follow does not go with'],
])('%s is refused', (args, message) => {
  expect(() => parseArguments(args.split(' '))).toThrow(message);
});
