import { assert, badge, box, count, countReset, developmentCheck, diff, group, table } from 'spanlog/terminal';
import { describe, expect, test } from 'vitest';
import { parseLines, runScript } from '../support/child.js';
import { prettyLogger, setTerminal } from '../support/pretty.js';

describe('box', () => {
  test('is an ordinary record with a frame round it, in which wide characters line up', () => {
    const { log, lines, records } = prettyLogger();
    const text = 'abcdef\n日本語\n👩‍👩‍👧🇯🇵👍🏽\ne\u0301한❤️x\n\x1b[';
    box(log, text, { title: 'Hi', level: 'warn' });
    expect(records).toMatchObject([{ body: text, attributes: { 'spanlog.view': 'box', title: 'Hi' } }]);
    expect(lines()).toEqual([
      '▲ WARN',
      '  ╭─ Hi ───╮',
      '  │ abcdef │',
      '  │ 日本語 │',
      '  │ 👩‍👩‍👧🇯🇵👍🏽 │',
      '  │ e\u0301한❤️x │',
      '  │ \\x1b[  │',
      '  ╰────────╯',
    ]);
  });

  test('can have a colour of its own', () => {
    setTerminal();
    const { log, text } = prettyLogger({ colors: true });
    box(log, 'x', { color: 'magenta' });
    expect(text()).toContain('\x1b[35m╰───╯');
    expect(text()).not.toContain('color');
  });

  test('wraps to the width', () => {
    const { log, lines } = prettyLogger({ width: 40 });
    box(log, 'x'.repeat(100), { title: 't'.repeat(50) });
    expect(new Set(lines().map((line) => line.length))).toEqual(new Set(['● INFO'.length, 38]));
  });
});

describe('table', () => {
  test('draws rows, which reach JSON as redacted data', () => {
    const { log, lines, rawLines } = prettyLogger();
    const rows = [
      { name: '東京', n: 5, password: 'opensesame', skipped: 1 },
      { name: { a: 1 }, n: 1200 },
    ];
    table(log, rows, { title: 'users', columns: ['n', 'name', 'password'] });
    expect(JSON.parse(rawLines[0]).rows).toEqual([{ n: 5, name: '東京', password: '[REDACTED]' }, rows[1]]);
    expect(lines()).toEqual([
      '● INFO  users',
      '  ╭──────┬────────┬────────────╮',
      '  │    n │ name   │ password   │',
      '  ├──────┼────────┼────────────┤',
      '  │    5 │ 東京   │ [REDACTED] │',
      '  │ 1200 │ {a: 1} │            │',
      '  ╰──────┴────────┴────────────╯',
    ]);
  });

  test('keeps the keys that redaction goes by', () => {
    const { log, text, rawLines } = prettyLogger();
    table(log, new Map([['password', 'opensesame']]));
    table(log, [{ name: 'Authorization', value: 'opensesame' }], { columns: ['value'] });
    expect(text()).toContain('│ password │ [REDACTED] │');
    expect(rawLines.join()).not.toContain('opensesame');
  });

  const ORDER = { id: 1042, status: 'awaiting payment', note: 'leave it with the neighbour across the road' };

  test('narrows its prose first', () => {
    const { log, lines } = prettyLogger({ width: 60 });
    table(log, [ORDER]);
    expect(lines().slice(4, -1)).toEqual([
      '  │ 1042 │ awaiting payment │ leave it with the          │',
      '  │      │                  │ neighbour across the road  │',
    ]);
  });

  test('has a block for each row where its words do not fit side by side', () => {
    const { log, lines } = prettyLogger({ width: 40 });
    table(log, [ORDER, { id: 1043 }]);
    expect(lines().slice(1)).toEqual([
      '  ╭────────┬─────────────────────────╮',
      '  │ id     │ 1042                    │',
      '  │ status │ awaiting payment        │',
      '  │ note   │ leave it with the       │',
      '  │        │ neighbour across the    │',
      '  │        │ road                    │',
      '  ├────────┼─────────────────────────┤',
      '  │ id     │ 1043                    │',
      '  ╰────────┴─────────────────────────╯',
    ]);
  });

  test('splits no word and fits, at any width', () => {
    const row = { ...ORDER, customer: 'a Wolfeschlegelstein', total: 42.5, currency: 'EUR', day: '2026-03-14' };
    for (let width = 40; width <= 140; width += 5) {
      const { log, lines, text } = prettyLogger({ width });
      table(log, [row]);
      expect(Math.max(...lines().map((line) => line.length))).toBeLessThanOrEqual(width);
      for (const word of Object.entries(row).flat().join(' ').split(' ')) expect(text()).toContain(` ${word} `);
    }
  });

  test('says what it leaves out', () => {
    const { log, lines } = prettyLogger();
    table(log, [Array(33).fill(1), ...Array(1004).fill([1])]);
    expect(lines().slice(-2)).toEqual(['  … rows not shown: 5', '  … columns not shown: 1']);
  });
});

describe('diff', () => {
  test('logs only what changed, with secrets masked on both sides', () => {
    const { log, lines, records } = prettyLogger();
    const before = { same: [1], db: { host: 'a', password: 'old-one' }, gone: 1, at: new Date(0) };
    diff(log, before, { same: [1], db: { host: 'a', password: 'new-one' }, added: [2], at: new Date(0) });
    expect(records[0].attributes).toEqual({
      'spanlog.view': 'diff',
      before: { db: { password: '[REDACTED]' }, gone: 1 },
      after: { db: { password: '[REDACTED]' }, added: [2] },
    });
    expect(lines().slice(1)).toEqual(['  ~ db.password: [REDACTED] → [REDACTED]', '  - gone: 1', '  + added: [2]']);
  });

  test('gives each side its own rows where one row is too short', () => {
    const { log, lines } = prettyLogger({ width: 40 });
    diff(log, { a: 'x'.repeat(20) }, { a: 'y'.repeat(20) });
    expect(lines().slice(1)).toEqual([`  - a: ${'x'.repeat(20)}`, `  + a: ${'y'.repeat(20)}`]);
  });

  test('takes cycles, plain values and named secrets', () => {
    const { log, lines, rawLines } = prettyLogger();
    const loop = { self: {} };
    loop.self = loop;
    diff(log, loop, loop);
    diff(log, 1, 'one');
    diff(log, { name: 'Authorization', value: 'opensesame' }, { name: 'Authorization', value: 'opensesame2' });
    expect(lines().slice(0, 4)).toEqual(['● INFO  diff', '  (no changes)', '● INFO  diff', '  ~ 1 → one']);
    expect(rawLines.join()).not.toContain('opensesame');
  });
});

test('badge is a filled label, or one in brackets without colour', () => {
  setTerminal();
  const [plain, colored] = [prettyLogger(), prettyLogger({ colors: true })];
  for (const { log } of [plain, colored]) badge(log, 'DEPLOY', 'done', { color: 'green' });
  expect(plain.text()).toBe('● INFO  [DEPLOY] done\n');
  expect(colored.text()).toContain('\x1b[1;7;32m DEPLOY \x1b[0m done');
});

test('group indents its own work only, also after an await', async () => {
  const { log, lines, records } = prettyLogger();
  const result = group(log, 'outer', async () => {
    await null;
    return group(log, 'inner', () => count(log, 'step'));
  });
  log.info('elsewhere');
  expect(await result).toBe(1);
  expect(lines().map((line) => line.slice(8))).toEqual(['outer', 'elsewhere', '┆ inner', '┆ ┆ step count=1']);
  expect(records[3].attributes['spanlog.group']).toEqual(['outer', 'inner']);
});

test("a group's guide stands before the logger's name", () => {
  const { log, lines } = prettyLogger();
  group(log, 'outer', () => log.child({}, { name: 'db' }).info('inner'));
  expect(lines()[1]).toBe('● INFO  ┆ db: inner');
});

test('countReset starts one label again', () => {
  const { log } = prettyLogger();
  for (const label of ['a', 'b', undefined]) count(log, label);
  countReset(log, 'a');
  countReset(log);
  expect([count(log, 'a'), count(log, 'b'), count(log)]).toEqual([1, 2, 1]);
});

test('count counts by logger and label, and assert logs failures only', () => {
  const { log, lines } = prettyLogger();
  expect([count(log, 'a'), count(log, 'b'), count(log, 'a'), count(log.child({}), 'a')]).toEqual([1, 1, 2, 1]);
  assert(log, 1, 'fine');
  assert(log, 0, 'cart is empty', { id: 4 });
  expect(lines().slice(4)).toEqual(['✗ ERROR assertion failed: cart is empty id=4']);
});

test('helpers never throw, and read nothing below the level', () => {
  const { log, records } = prettyLogger();
  let reads = 0;
  const hostile = new Proxy({}, { ownKeys: () => JSON.parse(`${++reads}!`) });
  table(log, hostile, { level: 'debug' });
  diff(log, hostile, {}, { level: 'debug' });
  expect(reads).toBe(0);
  table(log, hostile);
  diff(log, hostile, {});
  expect(JSON.stringify(records).match(/Unreadable/g)).toHaveLength(2);
});

test('the development check warns once for each place', () => {
  const warnings = [];
  const processors = [developmentCheck({ onWarning: (message) => warnings.push(message) })];
  const { log } = prettyLogger({}, { processors, caller: true });
  const line = Number(/:(\d+):\d+\)?$/m.exec(new Error().stack)[1]);
  for (const _ of [1, 2]) {
    log.info('a', { user: { id: undefined } });
    log.info('b', { user: { id: undefined }, password: 'opensesame' });
    table(log, [{ password: 'opensesame' }, { password: 'opensesame' }]);
    log.measure('fine', () => log.error(Object.assign(new Error('x'), { code: undefined })));
  }
  expect(warnings).toEqual([
    `test/terminal/helpers.test.ts:${line + 2}: "user.id" is undefined, so it was left out`,
    `test/terminal/helpers.test.ts:${line + 3}: "user.id" is undefined, so it was left out`,
    `test/terminal/helpers.test.ts:${line + 3}: "password" held a secret, which was masked`,
    `test/terminal/helpers.test.ts:${line + 4}: "rows[].password" held a secret, which was masked`,
  ]);
});

test('a wrong option is reported, and does not cost the others', async () => {
  const { stdout, stderr } = await runScript(`import { createLogger } from 'spanlog';
    import { table } from 'spanlog/terminal';
    table(createLogger(), [{ id: 1, home: 'private' }], { columns: ['id'], level: 'loud', titel: 'a', title: 'users' });`);
  expect(parseLines(stdout).map(({ msg, rows }) => [msg, rows])).toEqual([['users', [{ id: 1 }]]]);
  expect(stderr).toMatch(/level cannot be "loud".*no option "titel"/s);
});
