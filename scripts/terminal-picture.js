// Draws real pretty output as an SVG. After `npm run build`:
//   node scripts/terminal-picture.js [theme] [dark|light] > docs/terminal.svg
import { stripVTControlCharacters } from 'node:util';
import { context, ROOT_CONTEXT, trace } from '@opentelemetry/api';
import { consoleExporter, createLogger, withContext } from 'spanlog';
import { diff, table } from 'spanlog/terminal';

const COLUMNS = 100;
const [CELL, ROW, MARGIN] = [8.4, 20, 22];
const [theme = 'default', mode = 'dark'] = process.argv.slice(2);
const [background, foreground] = mode === 'dark' ? ['#16181d', '#d7dae0'] : ['#ffffff', '#24292f'];
const BASIC = {
  31: '#e5484d',
  32: '#30a46c',
  33: '#bf8700',
  34: '#3b82f6',
  35: '#bc4ec9',
  36: '#0e9aa7',
  90: '#7d8590',
};

/** An error with a set stack, so that the picture is the same on every machine. */
function failure(error, fields, ...frames) {
  const stack = [`${error.name}: ${error.message}`, ...frames].join('\n    at ');
  return Object.assign(error, fields, { stack });
}

function sampleOutput() {
  let output = '';
  let now = Date.parse('2026-03-14T09:41:07.120Z');
  Date.now = () => now;
  process.env.FORCE_COLOR = '3';
  const write = (text) => {
    output += text;
    now += 7 + (text.length % 40);
  };
  const pretty = { theme, width: COLUMNS, timeZone: 'UTC' };
  const log = createLogger({
    level: 'debug',
    exporters: [consoleExporter({ format: 'pretty', pretty, stream: { write } })],
  });
  const db = log.child({}, { name: 'db' });
  const inTrace = (traceId) =>
    trace.setSpanContext(ROOT_CONTEXT, { traceId, spanId: traceId.slice(16), traceFlags: 1 });
  const [first, second, third] = [
    '7c1e09b4d2a85f36e4b7a1c0935d28fe',
    'e83a5d17b09c4f62a7d31e85c6f0b294',
    '2f9b60c3d71e48a5b0c6e92d4a7f1385',
  ].map(inTrace);
  const during = (active, work) => withContext({}, () => context.with(active, work));
  /** Logs what `requestLogger` would. */
  const request = (level, method, route, path, status, duration, ...error) =>
    log[level](`${method} ${route} ${status}`, ...error, {
      'http.request.method': method,
      'url.path': path,
      'url.scheme': 'https',
      'client.address': '203.0.113.7',
      'user_agent.original': 'Mozilla/5.0',
      'http.route': route,
      'http.response.status_code': status,
      duration_ms: duration,
    });

  log.success('listening on http://localhost:3000');
  during(first, () => db.debug('select user', { rows: 1, cached: false, duration_ms: 1.84 }));
  during(second, () => log.info('signing in', { user: 'u_774', password: 'not shown' }));
  during(first, () => request('info', 'GET', '/users/:id', '/users/381', 200, 4.221));
  during(second, () => request('warn', 'POST', '/login', '/login', 401, 62.5));
  during(third, () => db.warn('slow query', { table: 'orders', duration_ms: 2540 }));
  const router = Array.from({ length: 8 }, (_, at) => `next (node_modules/router/lib/route.js:${150 + at}:13)`);
  const cause = failure(
    new Error('socket hang up'),
    { code: 'ECONNRESET' },
    'TLSSocket.socketOnEnd (node:_http_client:524:23)',
    'TLSSocket.emit (node:events:536:35)',
    'endReadableNT (node:internal/streams/readable:1698:12)',
  );
  const error = failure(
    new Error('card could not be charged', { cause }),
    { orderId: 1042 },
    'chargeCard (src/payments/charge.ts:48:11)',
    'async createOrder (src/routes/orders.ts:23:5)',
    ...router,
  );
  during(third, () => request('error', 'POST', '/orders', '/orders', 500, 3120, error));
  diff(log, { retries: 2, pool: { size: 10 } }, { retries: 5, pool: { size: 10 } }, { title: 'settings reloaded' });
  const queues = [
    { queue: 'emails', waiting: 12, oldest: '4 s' },
    { queue: 'invoices', waiting: 1380, oldest: '2 min' },
  ];
  table(log, queues, { title: 'queues' });
  return output.trimEnd().split('\n');
}

/** Box-drawing characters as paths, since fonts leave gaps between rows: the sides that each one reaches. */
const STROKES = { '─': 'lr', '│': 'ud', '╭': 'rd', '╮': 'ld', '╰': 'ru', '╯': 'lu', '├': 'udr', '┤': 'udl' };
Object.assign(STROKES, { '┬': 'lrd', '┴': 'lru', '┼': 'lrud' });

function stroke(sides, x, y) {
  const round = (...numbers) => numbers.map((number) => +number.toFixed(1)).join(' ');
  const ends = {
    l: round(x - CELL / 2, y),
    r: round(x + CELL / 2, y),
    u: round(x, y - ROW / 2),
    d: round(x, y + ROW / 2),
  };
  if (sides.length === 2) return `M${ends[sides[0]]}Q${round(x, y)} ${ends[sides[1]]}`;
  return [...sides].map((side) => `M${round(x, y)}L${ends[side]}`).join('');
}

function drawLine(line, row) {
  const y = MARGIN + (row + 0.5) * ROW;
  let column = 0;
  return line.split('\x1b[').map((run, index) => {
    const [, codes, text] = index === 0 ? ['', '', run] : /^([\d;]*)m(.*)/.exec(run);
    const rgb = /38;2;(\d+);(\d+);(\d+)/.exec(codes);
    const color = rgb ? `rgb(${rgb.slice(1)})` : (BASIC[codes.split(';').at(-1)] ?? foreground);
    let [path, letters] = ['', ''];
    const places = [];
    for (const character of text) {
      const x = MARGIN + column * CELL;
      column += /\p{Emoji_Presentation}/u.test(character) ? 2 : 1;
      if (STROKES[character]) path += stroke(STROKES[character], x + CELL / 2, y);
      else if (character !== ' ' && places.push(+x.toFixed(1))) letters += character;
    }
    const escaped = letters.replaceAll('&', '&amp;').replaceAll('<', '&lt;');
    const weight = /^1(;|$)/.test(codes) ? ' font-weight="bold"' : '';
    const lines = path && `<path d="${path}" stroke="${color}" fill="none"/>`;
    return lines + (letters && `<text x="${places.join(' ')}" y="${y + 5}" fill="${color}"${weight}>${escaped}</text>`);
  });
}

const lines = sampleOutput();
const columns = Math.max(...lines.map((line) => stripVTControlCharacters(line).length));
const [width, height] = [Math.ceil(columns * CELL) + 2 * MARGIN, lines.length * ROW + 2 * MARGIN];
console.log(`<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}"
 font-family="ui-monospace,Menlo,Consolas,'DejaVu Sans Mono',monospace" font-size="14">
<title>Pretty output of spanlog</title>
<rect width="100%" height="100%" rx="10" fill="${background}"/>
${lines.map((line, row) => drawLine(line, row).join('')).join('\n')}
</svg>`);
