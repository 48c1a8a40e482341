// Model-labelled: each case is a value and the part of it that must not be logged.
import { inspect } from 'node:util';
import { JWT, noise, pem, VENDOR_TOKENS, withLuhn } from './fake-secrets.js';

const S = `v4lue${noise(15)}`;

const SECRET_KEYS = `password Password PASSWORD passwd pwd pass passphrase passcode userPassword db_password DB_PASS
  PGPASSWORD MYSQL_PWD newPassword password_confirmation password2 passwordHash secret clientSecret client_secret
  SECRET_KEY secretAccessKey AWS_SECRET_ACCESS_KEY webhook-secret secrets token accessToken access_token refresh-token
  id_token idToken authToken csrfToken X-CSRF-Token x-amz-security-token GITHUB_TOKEN tokenValue tokens apiKey APIKey
  API_KEY x-api-key apikey apiKeys openaiApiKey privateKey private_key PRIVATEKEY signingKey encryption_key
  Ocp-Apim-Subscription-Key AccountKey credential credentials dbCredentials authorization Authorization
  proxy-authorization http.request.header.authorization auth basicAuth jwt cookie Cookie set-cookie cookies
  http.response.header.set-cookie sessionId session_id session.id JSESSIONID PHPSESSID connect.sid cardNumber
  card_number creditCard cc_number cvv CVC cvv2 ssn socialSecurityNumber otp mnemonic code_verifier user[password]`.split(
  /\s+/,
);

const TEXTS = [
  `Authorization: Bearer ${S}`,
  `sent bearer ${S} upstream`,
  `authorization: Token ${S}`,
  `Authorization: AWS4-HMAC-SHA256 Credential=a/b, SignedHeaders=host, Signature=${S}`,
  `GET / HTTP/1.1\r\nCookie: theme=dark; sid=${S}\r\nHost: a`,
  `Set-Cookie: id=${S}; Path=/; HttpOnly`,
  `x-api-key: ${S}`,
  `postgres://app:${S}@db.internal:5432/shop`,
  `could not reach postgres://app:p@ss${S}@db.internal/shop`,
  `redis://:${S}@cache:6379/0`,
  `mongodb+srv://root:${S}@cluster0.example.net/?retryWrites=true`,
  `amqp://guest:a/b#${S}@rabbit`,
  `smtp://ann@example.com:${S}@mail.example.com:587`,
  `https://${S}${S}@github.com/acme/repo.git`,
  `Server=db;User Id=sa;Password=${S};Encrypt=true`,
  `Driver={ODBC};Uid=sa;Pwd={a;${S}};`,
  `DefaultEndpointsProtocol=https;AccountName=a;AccountKey=${S}==;EndpointSuffix=x`,
  `host=db user=app password='a ${S}' sslmode=require`,
  `jdbc:mysql://db/shop?user=app&password=${S}`,
  `/reset?token=${S}&lang=en`,
  `https://api.example.com/v1?x=1&api_key=${S}`,
  `https://maps.example.com/js?key=${S}`,
  `/callback?state=1&code=${S}`,
  `/cb#access_token=${S}&token_type=bearer`,
  `https://b.s3.amazonaws.com/k?X-Amz-Credential=${S}`,
  `https://b.s3.amazonaws.com/k?X-Amz-Date=1&X-Amz-Signature=${S}`,
  `https://a.blob.core.windows.net/c?sv=1&sig=${S}`,
  `/login?next=%2Freset%3Ftoken%3D${S}`,
  `user=ann&password=${S}`,
  `password=${S}`,
  `password = "${S}"`,
  `password: ${S}`,
  `PASSWORD:${S}`,
  `password=a,b\\c${S}`,
  `export STRIPE_SECRET=${S}`,
  `{"token":"${S}"}`,
  `{"user": {"password": "a \\" ${S}"}}`,
  JSON.stringify(JSON.stringify({ password: `a"${S}` })),
  `{"credentials":{"user":"a","key":"${S}"}}`,
  `{ apiKey: '${S}' }`,
  `{'password' => '${S}'}`,
  `{"secret":"${S}`,
  `mysql --password=${S} shop`,
  `deploy --api-key ${S} --force`,
  `<wsse:Password Type="text">${S}</wsse:Password>`,
  `CREATE ROLE app WITH PASSWORD '${S}'`,
  `https://hooks.slack.com/services/T000/B000/${S}`,
  `https://discord.com/api/webhooks/123/${S}`,
  `https://api.telegram.org/bot123456:${S}/sendMessage`,
  ...['RSA ', 'EC ', 'OPENSSH ', 'ENCRYPTED ', ''].map((kind) => `key ${pem(`${kind}PRIVATE KEY`, S)}`),
  pem('PGP PRIVATE KEY BLOCK', S),
  pem('PRIVATE KEY', S, '\\n'),
  pem('PRIVATE KEY', S).split('-----END')[0],
];

const grouped = (digits: string, separator: string) => digits.replace(/\d{4}(?=\d)/g, `$&${separator}`);
const VISA = withLuhn('453201511283036');
const AMEX = withLuhn('37144963539843');
const CARDS = [
  VISA,
  grouped(VISA, ' '),
  grouped(VISA, '-'),
  grouped(withLuhn('622126000000000012'), ' '),
  AMEX,
  AMEX.replace(/(\d{4})(\d{6})/, '$1 $2 '),
  ...['542523343010990', '222300004841001', '601100099130000', '356600002000041', '3056930902590'].map(withLuhn),
];
const BASIC = Buffer.from('ann:hunter2').toString('base64');

export const MUST_MASK: [value: unknown, secret: string][] = [
  ...SECRET_KEYS.map((key): [unknown, string] => [{ [key]: S }, S]),
  ...TEXTS.map((text): [unknown, string] => [text, S]),
  ...[...VENDOR_TOKENS, JWT, ...CARDS].map((secret): [unknown, string] => [
    `upstream refused ${secret}.`,
    secret.slice(-12),
  ]),
  [`retrying with Basic ${BASIC}`, BASIC],
  [`order 2024 ${grouped(VISA, ' ')}`, grouped(VISA, ' ').slice(-9)],
  ['password: swordfish', 'swordfish'],
  ['{"cvv":737}', '737'],
  [{ cvv: 737 }, '737'],
  [{ credentials: { user: 'a', key: S } }, S],
  [{ tokens: { access: S } }, S],
  [{ authorization: [S] }, S],
  [{ password: Buffer.from(S) }, Buffer.from(S).toString('base64')],
  [new Map([['apiKey', S]]), S],
  [new URL(`https://ann:${S}@example.com`), S],
  [new URLSearchParams({ token: S }), S],
  [new Headers({ cookie: S }), S],
  [{ rawHeaders: ['Host', 'a', 'Authorization', S] }, S],
  [{ headers: [['x-api-key', S]] }, S],
  [{ env: [{ name: 'DB_PASSWORD', value: S }] }, S],
  [{ Name: 'DB_PASSWORD', Value: S }, S],
  [{ ParameterKey: 'DBPassword', ParameterValue: S }, S],
  [{ path: 'password', value: S, msg: 'too short' }, S],
  [Object.entries({ password: S }), S],
  [['node', 'app.js', '--password', S], S],
  ...['STRIPE_KEY', 'x-functions-key', 'client_assertion', 'SAMLResponse', 'verificationCode'].map((key) => [
    { [key]: S },
    S,
  ]),
  [inspect({ password: S }, { colors: true }), S],
  [`\x1b[38;5;200mpassword\x1b[0m: ${S}`, S],
  ...['&', ';', '<'].map((mark) => [`password=Tr0ub${mark}dor3`, 'dor3']),
  [`user%5Bpassword%5D=${S}`, S],
  [`user/password: ${S}`, S],
  [`Invalid API key: ${S}`, S],
  [`curl -u admin:${S} https://example.com`, S],
  [`app:${S}@tcp(db:3306)/shop`, S],
  [{ [JWT]: 'as a key' }, JWT.slice(-12)],
  [new Error(`connect to mysql://root:${S}@db failed`), S],
];

/** Secrets with nothing to know them by. They count against the published rate. */
export const KNOWN_MISSES: typeof MUST_MASK = [
  [`the password is ${S}`, S],
  [`https://example.com/reset/${S}`, S],
  [{ key: S }, S],
  [`Using token ${S}`, S],
  ['api_key: changeme', 'changeme'],
  [`request failed with hf${'_'}${noise(34)}`, noise(34)],
  [`mysql -p${S}`, S],
  [{ payment: Number(VISA) }, VISA],
  [Buffer.from(`password=${S}`), Buffer.from(`password=${S}`).toString('base64')],
];
