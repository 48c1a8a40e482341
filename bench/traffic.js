// Messages and values that vary as a service's do.
const POOL = 1024;
const VERBS = ['created', 'updated', 'shipped', 'refunded', 'cancelled', 'validated', 'queued', 'archived'];
const NOUNS = ['order', 'invoice', 'cart', 'payment', 'customer account', 'delivery slot', 'coupon', 'stock item'];

/** Through JSON, so that strings are flat, as those from a socket or a literal are. */
const pool = (make) => JSON.parse(JSON.stringify(Array.from({ length: POOL }, (_, n) => make(n))));
const hex = (n) => (Math.imul(n + 1, 0x9e3779b1) >>> 0).toString(16).padStart(8, '0');

const messages = pool((n) => `${NOUNS[n % 8]} ${VERBS[(n >> 3) % 8]}${n % 3 ? '' : ` after ${n % 17} attempts`}`);
const paths = pool((n) => `/api/${NOUNS[n % 4]}s/${n * 37}`);
const ids = pool(
  (n) => `${hex(n)}-${hex(n * 3).slice(4)}-4${hex(n * 5).slice(5)}-a${hex(n * 7).slice(5)}-${hex(n * 11)}beef`,
);
const users = pool((n) => `user_${hex(n)}`);

export const message = (n) => messages[n % POOL];

export const fields = (n) => ({
  userId: users[n % POOL],
  path: paths[(n * 7) % POOL],
  status: 200 + (n % 5),
  cached: n % 3 === 0,
});

export const requestFields = (n) => ({ requestId: ids[n % POOL], userId: users[n % POOL], path: paths[n % POOL] });

const NAMES = ['Zoë Müller', 'José Álvarez', 'Łukasz Żak', 'Ann Lee', 'Renée Côté', 'Søren Kjær', 'Bo Chen', 'Inês Sá'];
const urls = pool((n) => `https://shop.example.com/${NOUNS[n % 4]}s/${n * 37}${n % 2 ? `?page=${n % 9}` : ''}`);
const MAKERS = Object.entries({
  url: (n) => urls[n % POOL],
  customer: (n) => NAMES[n % 8],
  orderId: (n) => ids[n % POOL],
  userId: (n) => users[n % POOL],
  attempt: (n) => n % 4,
  amount: (n) => (n % 9000) / 100,
  retried: (n) => n % 3 === 0,
  tags: (n) => [VERBS[n % 8], NOUNS[n % 8]],
});
/** Each of 64 sets of keys, with values that vary. They are made ahead, as literals in 64 places would be. */
const mixed = pool((n) => {
  const shape = n % 64;
  const chosen = Array.from({ length: 2 + (shape % 4) }, (_, at) => MAKERS[(shape + at * (1 + 2 * (shape >> 4))) % 8]);
  return Object.fromEntries([...chosen.map(([key, make]) => [key, make(n >> 2)]), [`step${shape}`, n]]);
});

export const mixedFields = (n) => mixed[(n * 7) % POOL];

/** A browser's request with credentials. Every other one comes with a trace. */
export const httpRequest = (n) =>
  [
    `GET /users/${n}?page=${n % 9} HTTP/1.1`,
    'Host: localhost',
    'User-Agent: Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36',
    'Accept: */*',
    `Authorization: Bearer ${ids[n % POOL]}`,
    `Cookie: sid=${hex(n % POOL)}`,
    ...(n % 2 ? [`traceparent: 00-${hex(n)}${hex(n * 3)}${hex(n * 5)}${hex(n * 7)}-${hex(n * 11)}${hex(n)}-01`] : []),
    '\r\n',
  ].join('\r\n');

export const BOUND = {
  component: 'checkout',
  region: 'eu-west-1',
  version: '4.12.0',
  pod: 'checkout-7d9f8b',
  tenant: 'acme',
  shard: 12,
  canary: false,
};

export const order = (n) => ({
  order: {
    id: ids[n % POOL],
    total: (n % 9000) / 100,
    items: [
      { sku: 'A-100', quantity: 1 + (n % 4) },
      { sku: 'B-205', quantity: 1 },
    ],
    customer: { name: users[n % POOL], password: 'correct horse' },
  },
});

/** `4 ** levels` errors with distinct messages and stacks. */
export function errorPool(levels) {
  const steps = [
    function chargeCard(next) {
      return next();
    },
    function loadOrder(next) {
      return next();
    },
    function reserveStock(next) {
      return next();
    },
    function handleRequest(next) {
      return next();
    },
  ];
  const raise = (n, depth) =>
    depth === levels
      ? new Error(`${NOUNS[n % 8]} ${n} could not be ${VERBS[(n >> 3) % 8]}`)
      : steps[(n >> (2 * depth)) % 4](raise.bind(null, n, depth + 1));
  // Each level is two frames.
  Error.stackTraceLimit = 2 * levels;
  const errors = Array.from({ length: 4 ** levels }, (_, n) => Object.assign(raise(n, 0), { code: `E${n % 40}` }));
  // V8 formats a stack when it is first read, which is no logger's work.
  return errors.filter((error) => error.stack);
}
