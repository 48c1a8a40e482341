import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { ROOT_CONTEXT, trace } from '@opentelemetry/api';
import { LoggerProvider } from '@opentelemetry/sdk-logs';
import fc from 'fast-check';
import { createLogger, fileExporter, prettyProcessor, withContext } from 'spanlog';
import { describe, expect, test, vi } from 'vitest';
import { runScript, scratchDirectory } from '../support/child.js';
import { textSink } from '../support/logger.js';
import { codesOf, prettyLogger, setTerminal, withStack } from '../support/pretty.js';

const NOON = Date.parse('2026-07-01T12:00:05.042Z');
const inTrace = (traceId) => trace.setSpanContext(ROOT_CONTEXT, { traceId, spanId: 'b'.repeat(16), traceFlags: 1 });

describe('a line', () => {
  test('has the time, level, trace, logger, message, badges and attributes', () => {
    const { log, text } = prettyLogger({ time: 'time', timeZone: 'UTC' });
    const db = log.child({ pool: 'main' }, { name: 'db' });
    const context = inTrace('4bf92f3577b34da6a3ce929d0e0e4736');
    withContext({ user: 7 }, () => db.warn('slow', { rows: 3 }));
    db.emit({ body: 'query', severityNumber: 9, timestamp: NOON, context, attributes: { rows: 3 } });
    expect(text().slice(12)).toBe(
      ' ▲ WARN  db: slow [user=7] [pool=main] rows=3\n12:00:05.042 ● INFO  4bf92f35 db: query [pool=main] rows=3\n',
    );
  });

  test.each([
    [0.004, '0ms'],
    [0.421, '0.42ms'],
    [4.221, '4.2ms'],
    [812.4, '812ms'],
    [999.6, '1s'],
    [2540, '2.5s'],
    [59_990, '1m'],
    [83_412.221, '1m 23s'],
    [7_500_000, '2h 5m'],
    [97_200_000, '1d 3h'],
    [-1, 'duration_ms=-1'],
    ['soon', 'duration_ms=soon'],
  ])('shows the duration %s as %s', (duration, shown) => {
    const { log, text } = prettyLogger();
    log.info('job', { duration_ms: duration });
    expect(text()).toBe(`● INFO  job ${shown}\n`);
  });

  test('explains other long durations, but no moment', () => {
    const { log, text } = prettyLogger();
    log.info('m', { retryMs: 250, timeout_ms: 90_000, created_ms: NOON, items: 90_000 });
    expect(text()).toBe(`● INFO  m retryMs=250 timeout_ms=90000 (1m 30s) created_ms=${NOON} items=90000\n`);
  });

  test('is dim below info', () => {
    setTerminal();
    const { log, text } = prettyLogger({ colors: true }, { level: 'trace', name: 'db' });
    log.child({ pool: 'main' }).debug('select', { table: 'users', rows: 77 });
    expect(['db:', 'select', '[pool', 'users', '77'].map((part) => codesOf(text(), part))).toEqual(Array(5).fill('90'));
  });

  test('has the colour and symbol of its logger', () => {
    setTerminal();
    const loggers = { 'db.*': { color: 'red', symbol: '◆' }, 'db.pool': { color: 'green' } };
    const { log, text } = prettyLogger({ colors: true, loggers });
    for (const name of ['db', 'db.pool', 'http']) log.child({}, { name }).info('m');
    expect(['◆ db:', '◆ db.pool:', 'http:'].map((name) => codesOf(text(), name))).toEqual(['31', '32', '36']);
  });

  test('shows the type of each value', () => {
    const { log, text } = prettyLogger();
    log.info('v', {
      a: 'x',
      b: 'x y',
      c: '7',
      d: 7,
      e: null,
      f: '',
      g: [1, 'x'],
      h: { i: true },
      'j k': Buffer.of(1, 255),
    });
    expect(text()).toBe('● INFO  v a=x b="x y" c="7" d=7 e=null f="" g=[1, "x"] h={i: true} "j k"=<2 bytes 01ff>\n');
  });

  test('shows a structured body, an event name and dropped attributes', () => {
    const { log, text } = prettyLogger({}, { limits: { attributeCount: 1 } });
    log.emit({ eventName: 'cart.add', body: { sku: 1 }, attributes: { a: 1, b: 2 } });
    expect(text()).toBe('● INFO  cart.add body={sku: 1} a=1 dropped_attributes=1\n');
  });

  test.each([
    ['level', '● INFO'],
    ['trace', 'aaaaaaaa'],
    ['service', 'shop'],
    ['logger', 'db:'],
    ['badges', '[pool=main]'],
    ['attributes', 'rows=3'],
    ['caller', 'at app.js:4'],
    ['stack', 'at run'],
    ['time', '12:00:05'],
  ])('can leave out its %s', (part, sign) => {
    const [on, off] = [true, false].map((isOn) => {
      const { log, text } = prettyLogger({ time: 'iso', show: { [part]: isOn } }, { service: 'shop', name: 'db' });
      const attributes = { rows: 3, 'code.file.path': 'app.js', 'code.line.number': 4 };
      const exception = withStack(new Error('boom'), 'run (a.js:1:1)');
      log.child({ pool: 'main' }).emit({ attributes, exception, timestamp: NOON, context: inTrace('a'.repeat(32)) });
      return text();
    });
    expect(on).toContain(sign);
    expect(off).not.toContain(sign);
    expect(off).toContain('Error: boom');
  });

  test('can be replaced by a function, which gets safe text', () => {
    const { log, text } = prettyLogger({
      format: (r, line) => `${r.level}|${r.message}|${r.attributes.a}|${line.length}`,
    });
    log.info('a\nb', { a: '\x1b[2J' });
    expect(text()).toMatch(/^info\|a\\nb\|\\x1b\[2J\|\d+\n$/);
  });

  test('survives a faulty function, which is reported once', async () => {
    const ran = await runScript(`import { createLogger, prettyProcessor } from 'spanlog';
      const log = createLogger({ processors: [prettyProcessor({ time: () => 5, format: (r) => r.no.such })] });
      log.info('one'); log.info('two');`);
    expect(ran.stdout).toBe('● INFO  one\n● INFO  two\n');
    expect(ran.stderr.match(/time function must return a string|format function failed/g)).toHaveLength(2);
  });
});

describe('badges and trace ids', () => {
  test('badges can be pinned to a colour, lose their key or be hidden', () => {
    setTerminal();
    const badges = { a: { color: 'red' }, b: { showKey: false }, c: { hidden: true }, own: {} };
    const { log, text } = prettyLogger({ colors: true, badges });
    log.child({ a: 1, b: 2, c: 3, big: { d: 4 } }).info('m', { own: 5 });
    expect(stripVTControlCharacters(text())).toBe('● INFO  m [a=1] [2] [own=5] big={d: 4}\n');
    expect(codesOf(text(), '[a=1]')).toBe('31');
  });

  test('colours come from the text alone, and spread over the palette', () => {
    setTerminal({ COLORTERM: 'truecolor' });
    const ids = Array.from({ length: 60 }, (_, n) => String(n + 10).padEnd(32, 'f'));
    const colors = (order) => {
      const { log, text } = prettyLogger({ colors: true });
      for (const id of order) log.child({ id }).emit({ context: inTrace(id) });
      return [ids.map((id) => codesOf(text(), id.slice(0, 8))), ids.map((id) => codesOf(text(), `[id=${id}]`))];
    };
    expect(colors(ids)).toEqual(colors(ids.toReversed()));
    expect(colors(ids).map((each) => new Set(each).size)).toEqual([8, 8]);
  });
});

describe('time', () => {
  test.each([
    ['time', 'Asia/Kathmandu', '17:45:05.042'],
    ['datetime', 'Pacific/Kiritimati', '2026-07-02 02:00:05.042'],
    ['iso', undefined, '2026-07-01T12:00:05.042Z'],
    ['iso', 'America/St_Johns', '2026-07-01T09:30:05.042-02:30'],
    [(date) => `<${date.getTime()}>`, undefined, `<${NOON}>`],
  ])('%s in %s', (time, timeZone, expected) => {
    const { log, text } = prettyLogger({ time, timeZone });
    log.emit({ timestamp: NOON });
    expect(text()).toBe(`${expected} ● INFO\n`);
  });

  test('follows a change to summer time, and can be relative', () => {
    const times = (options) => {
      const { log, text } = prettyLogger({ ...options, show: { level: false } });
      for (const at of ['00:59:59.999', '01:00:01.500']) log.emit({ timestamp: new Date(`2026-03-29T${at}Z`) });
      return text().trim().split(/\s+/);
    };
    expect(times({ time: 'time', timeZone: 'Europe/Berlin' })).toEqual(['01:59:59.999', '03:00:01.500']);
    expect(times({ time: 'relative' })).toEqual(['+0.000s', '+1.501s']);
  });
});

describe('colour', () => {
  test.each([
    [true, {}, undefined, '1;34'],
    [true, { TERM: 'xterm-256color' }, undefined, '1;38;5;69'],
    [true, { COLORTERM: 'truecolor' }, undefined, '1;38;2;56;132;240'],
    [true, { NO_COLOR: '1' }, undefined, undefined],
    [true, { TERM: 'dumb' }, undefined, undefined],
    [true, { FORCE_COLOR: '0' }, undefined, undefined],
    [true, { FORCE_COLOR: '1' }, false, undefined],
    [false, {}, undefined, undefined],
    [false, { FORCE_COLOR: '1', NO_COLOR: '1' }, undefined, '1;34'],
    [false, { FORCE_COLOR: '2' }, undefined, '1;38;5;69'],
    [false, { NO_COLOR: '1' }, true, '1;34'],
  ])('terminal %s, %j, colors %s', (isTTY, env, colors, codes) => {
    setTerminal(env);
    const sink = { ...textSink(), isTTY };
    createLogger({ processors: [prettyProcessor({ stream: sink, time: 'none', colors })] }).info('m');
    expect(sink.chunks).toEqual([codes ? `\x1b[${codes}m● INFO \x1b[0m m\n` : '● INFO  m\n']);
  });

  test('FORCE_COLOR does not reach a log file, and nothing is folded there', async () => {
    vi.stubEnv('FORCE_COLOR', '3');
    const path = join(scratchDirectory(), 'app.log');
    const log = createLogger({ exporters: [fileExporter({ path, format: 'pretty', pretty: { time: 'none' } })] });
    log.info('m', { duration_ms: 4.221 });
    await log.shutdown();
    expect(readFileSync(path, 'utf8')).toBe('● INFO  m duration_ms=4.221\n');
  });

  test.each([
    ['brightCyan', '3', '96'],
    [208, '3', '38;5;208'],
    [196, '1', '31'],
    ['#f80', '3', '38;2;255;136;0'],
    ['#ff8700', '2', '38;5;208'],
    ['#808080', '2', '38;5;244'],
    ['#1f9d55', '1', '32'],
  ])('%s at FORCE_COLOR=%s', (logger, FORCE_COLOR, codes) => {
    setTerminal({ FORCE_COLOR });
    const { log, text } = prettyLogger({ colors: true, theme: { colors: { logger } } }, { name: 'db' });
    log.info('m');
    expect(codesOf(text(), 'db:')).toBe(codes);
  });

  test.each([
    ['default', '▲ WARN  m', '1;38;2;194;124;14'],
    ['classic', 'WARN  m', '1;33'],
    ['minimal', '▲ m', '1;33'],
    ['emoji', '🚧 WARN  m', '1;38;2;194;124;14'],
    ['dracula', '▲ WARN  m', '1;38;2;255;184;108'],
    ['monokai', '▲ WARN  m', '1;38;2;253;151;31'],
    [{ extends: 'classic', symbols: { warn: '!' }, labels: { warn: 'WARNING' } }, '! WARNING m', '1;33'],
  ])('the theme %j', (theme, line, codes) => {
    setTerminal({ FORCE_COLOR: '3' });
    const { log, text } = prettyLogger({ colors: true, theme });
    log.warn('m');
    expect([stripVTControlCharacters(text()), codesOf(text(), line[0])]).toEqual([`${line}\n`, codes]);
  });
});

describe('width', () => {
  test('large values wrap, and follow a resized terminal', () => {
    setTerminal({ NO_COLOR: '1' });
    const sink = { ...textSink(), isTTY: true, columns: 40 };
    const log = createLogger({ processors: [prettyProcessor({ stream: sink, time: 'none' })] });
    const order = { id: 7, items: [{ sku: 'a-1', note: 'leave it with the neighbour across the road' }, { sku: 'b' }] };
    log.info('a message that is too long for its first line', { a: 1, order });
    sink.columns = 200;
    log.info('short', { order });
    expect(sink.chunks[0].split('\n')).toEqual([
      '● INFO  a message that is too long for',
      '  │ its first line a=1',
      '  │ order:',
      '  │   id: 7',
      '  │   items:',
      '  │     - sku: a-1',
      '  │       note:',
      '  │         leave it with the neighbour',
      '  │         across the road',
      '  │     - {sku: "b"}',
      '',
    ]);
    expect(sink.chunks[1].split('\n')).toHaveLength(2);
  });

  test('a record has at most 100 rows, of which its longest parts give up the most', () => {
    const cause = withStack(new Error('word '.repeat(10_000)), 'inner (/a.js:1:1)');
    const error = withStack(new Error('outer', { cause }), 'outer (/b.js:1:1)');
    const many = Object.fromEntries(Array.from({ length: 90 }, (_, n) => [`key${n}`, 'a\nb\nc\nd']));
    const [cut, crowded, whole] = [[{}], [many], [{}, true]].map(([attributes, expand]) => {
      const { log, lines } = prettyLogger({ width: 80, expand });
      log.error('failed', error, { ...attributes, last: 1 });
      return lines();
    });
    expect(cut).toHaveLength(24);
    expect(cut.slice(-2)).toEqual([`  │ … ${whole.length - 23} more rows`, '  │   at inner (/a.js:1:1)']);
    expect(crowded).toHaveLength(100);
    expect(crowded.slice(-23)).toEqual(cut.slice(1));
    expect(whole.join().match(/word/g)).toHaveLength(10_000);
  });

  test('no line is wider than the terminal, and no character is lost', () => {
    const words = fc.string({ unit: fc.constantFrom('q', 'q', ' ', '\n', '漢'), maxLength: 300, size: 'max' });
    const check = fc.property(words, words, fc.integer({ min: 40, max: 120 }), (message, value, width) => {
      const { log, lines, text } = prettyLogger({ width, time: 'time', expand: true });
      log.info(message, { value, list: [value, { value }] });
      for (const line of lines()) expect(line.replaceAll('漢', 'xx').length).toBeLessThanOrEqual(width);
      expect(text().replace(/[^q漢]/g, '')).toHaveLength((message + value.repeat(3)).replace(/\s/g, '').length);
    });
    fc.assert(check, { seed: 7, numRuns: 100 });
  });
});

test('logged text stays text, wherever it is', () => {
  const unit = fc.constantFrom(
    '\n',
    '\r',
    '\x1b[2J',
    '\x1b]0;',
    '\x07',
    '\x9b',
    '\u2028',
    '\u202e',
    '\0',
    ' ',
    '● INFO x',
  );
  const check = fc.property(fc.string({ unit, minLength: 1 }), fc.constantFrom(undefined, 40), (text, width) => {
    const pretty = prettyLogger({ width, show: { service: true } }, { name: text, service: text });
    const error = Object.assign(new Error(text, { cause: new Error(text) }), { name: text, [text]: text });
    const place = { 'code.file.path': text, 'code.line.number': 1, 'code.function.name': text };
    pretty.log.child({ [`b${text}`]: text }).error(text, error, { [text]: { [text]: [text] }, text, ...place });
    const [first, ...rest] = pretty.lines();
    expect(first).toMatch(/^✗ ERROR/);
    for (const line of rest) expect(line).toMatch(/^ {2}│/);
    expect(pretty.lines().join('')).not.toMatch(/[\p{Cc}\u2028\u202e]/u);
  });
  fc.assert(check, { seed: 7, numRuns: 150 });
});

describe('set-up', () => {
  test.each([
    [{ theme: 'drakula' }, 'Did you mean "dracula"'],
    [{ theme: { colors: { info: 'bleu' } } }, 'Did you mean "blue"'],
    [{ theme: { palette: [] } }, 'must hold a colour'],
    [{ badges: { a: { color: 256 } } }, 'badges.a.color must be a colour'],
    [{ timeZone: 'Mars/Olympus' }, 'must be an IANA time zone'],
    [{ show: { loger: false } }, 'Did you mean "logger"'],
  ])('refuses %j', (options, message) => {
    expect(() => prettyProcessor(options)).toThrow(message);
  });

  test('the processor works in a stock provider', () => {
    const stream = textSink();
    const provider = new LoggerProvider({ processors: [prettyProcessor({ stream, time: 'none', colors: false })] });
    provider.getLogger('lib').emit({ severityNumber: 13, body: 'careful', attributes: { n: 1 } });
    expect(stream.chunks).toEqual(['▲ WARN  lib: careful n=1\n']);
  });

  test('LOG_FORMAT picks the format, and "split" sends warnings to stderr', async () => {
    const script = `import { consoleExporter, createLogger } from 'spanlog';
      const log = createLogger({ exporters: [consoleExporter({ stream: 'split' })] });
      log.info('calm'); log.warn('alarm');`;
    const ran = await runScript(script, { env: { LOG_FORMAT: 'pretty' } });
    expect([ran.stdout.slice(12), ran.stderr.slice(12)]).toEqual([' ● INFO  calm\n', ' ▲ WARN  alarm\n']);
  });
});
