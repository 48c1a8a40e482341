// Seeded log calls with all that capture has to cope with. Each seed gives the same calls every time.

// biome-ignore format: by kind
const TEXTS = [
  '', 'ok', 'order shipped', '/api/orders/17', 'https://shop.example/a?b=1', '6f1c2a9e-51d3-4b7a-a3c4-0d9e8f7a6b5c',
  'x'.repeat(127), 'y'.repeat(128), 'z'.repeat(129), 'word '.repeat(90),
  'café', '日本語のログ', '😀 done', 'half \ud83d', 'tab\there', 'line\nbreak', 'quote " and \\', '\x00\x1b[31m\x7f\x85\u2028\u202e',
  'password=hunter2', 'Bearer abcdefgh12345678ABCDEFGH', 'postgres://app:s3cr3t-pw@db/shop', 'ghp_a1B2c3D4e5F6g7H8i9J0k1L2m3N4o5P6q7R8',
  '4111 1111 1111 1111', 'mot de passe: été-2024!', '--password', '-p', 'Authorization', '%s of %d', 'token:',
];
// biome-ignore format: by kind
const KEYS = [
  'id', 'user', 'path', 'status', 'items', 'name', 'value', 'data', 'headers', 'args', 'err', 'error', '0', '17', 'a.b',
  'password', 'apiKey', 'cookies', 'credentials', 'tokenCount', 'key',
  'msg', 'time', 'level', 'exception.type', '', '…', 'é', 'k"ey', 'lone \udc00', 'token=abcdef123456', 'k'.repeat(300),
];
const NUMBERS = [0, -0, 7, 200, 2 ** 31 - 1, 2 ** 31, -5, 0.25, 19.99, 1 / 3, 1e21, 2 ** 53, NaN, -Infinity];

/** Options that bring each limit and rule into play. */
export const SETTINGS = [
  {},
  { limits: { stringLength: 40, depth: 2, entries: 3, attributeCount: 5 } },
  { limits: { recordBytes: 700 } },
  { redact: { keys: ['user'], patterns: ['email', /ship\w+/], censor: { keepLast: 2 } } },
  { redact: { paths: ['user.id', 'items.*.name'] } },
];

/** Makes `count` calls on the root logger of the package `spanlog`, and on its children. */
export function makeCalls({ withContext }, root, seed, count) {
  let state = seed;
  const below = (limit) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * limit);
  };
  const pick = (list) => list[below(list.length)];
  const some = (most, make) => Array.from({ length: below(most + 1) }, make);

  function error(depth) {
    const made = new (pick([Error, TypeError]))(pick(TEXTS), below(4) ? {} : { cause: value(depth + 1) });
    const frames = some(
      5,
      () => `\n    at ${pick(['load', 'Shop.pay'])} (${pick(['/app/a.js', 'node:fs', '/app/é.js'])}:${below(9)}:1)`,
    );
    made.stack = `${pick([made.name, 'Error'])}: ${made.message}${frames.join('')}`;
    if (below(2)) made.code = 'E_X';
    return below(5) ? made : Object.defineProperties(made, Object.getOwnPropertyDescriptors(fields(depth + 1)));
  }

  function fields(depth) {
    const made = Object.fromEntries(some(6, () => [pick(below(3) ? KEYS.slice(0, 6) : KEYS), value(depth + 1)]));
    const getter = (get) => Object.defineProperty(made, pick(KEYS), { get, enumerable: true, configurable: true });
    const inner = pick(TEXTS);
    const oddity = below(24);
    if (oddity === 0) made.self = made;
    if (oddity === 1) getter(() => [].toFixed());
    if (oddity === 2) made.loud = { toJSON: () => root.info('from a value', { inner }) ?? inner };
    return made;
  }

  function value(depth) {
    const usual = [() => pick(TEXTS), () => pick(TEXTS.slice(0, 6)), () => pick(NUMBERS), () => below(2) === 0];
    const nested = [() => fields(depth), () => some(4, () => value(depth + 1))];
    const rare = [
      ...[null, undefined, 10n, 2n ** 70n, Symbol('s'), new Date(0), new URL('https://a.example/?token=t0ps3cret')].map(
        (each) => () => each,
      ),
      () => new TextEncoder().encode(pick(TEXTS)),
      () => new Map([[pick(KEYS), value(depth + 1)]]),
      () => new Set([pick(TEXTS)]),
      () => error(depth),
      () => function named() {},
    ];
    return pick(depth > 3 ? usual : pick([usual, usual, usual, nested, rare]))();
  }

  const loggers = [root];
  function call() {
    const log = pick(loggers);
    const shapes = [
      () => [pick(TEXTS)],
      () => [pick(TEXTS), fields(0)],
      () => [fields(0), pick(TEXTS)],
      () => [pick(TEXTS), error(0)],
      () => some(3, () => value(1)),
    ];
    if (below(12) === 0) loggers.push(log.child(fields(1), below(4) ? undefined : { name: 'part' }));
    else if (below(11) === 0) log.emit({ body: value(1), attributes: fields(0), severityNumber: 9 + below(12) });
    else log[pick(['info', 'warn', 'error'])](...pick(shapes)());
  }
  for (let made = 0; made < count; made++) {
    if (below(10) === 0) withContext(fields(1), () => some(7, call));
    else call();
  }
}
