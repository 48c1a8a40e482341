// Model-labelled: each case must come out exactly as it went in.
import { noise, pem, withLuhn } from './fake-secrets.js';

const HARMLESS_KEYS =
  `author authorName authority authorized authenticated authMethod auth_provider oauthProvider key keys
  cacheKey primaryKey foreign_key partitionKey sortKey idempotencyKey publicKey keyId keyboard monkey s3Key routingKey
  tokenType token_endpoint tokenizer tokenExpiresAt tokenId nextPageToken continuationToken cancellationToken
  passwordChangedAt password_policy passwordResetUrl passwordStrength passenger passport_country bypass compass
  passThrough passed secretary secretName secretArn apiKeyId apiKeyName accessKeyId credentialType cookieConsent
  cookieName session sessionCount sessionDuration card cardBrand cardType discard className lessons footprint hotpath
  pinned shipping spinner signature hash checksum user username email trace_id spanId requestId privateIp isPrivate
  accountId connectionId code statusCode`.split(/\s+/);

const COUNTS = `tokens tokenCount token_count maxTokens max_tokens input_tokens output_tokens totalTokens promptTokens
  gen_ai.usage.input_tokens cache_read_input_tokens tokensUsed tokenLimit tokens_per_second passwordLength`.split(
  /\s+/,
);

const TEXTS = [
  'the token has expired',
  'Invalid token: expired',
  'Failed to refresh token: connection refused',
  'password: must be at least 8 characters',
  'Password reset email sent',
  'wrong password for user ann',
  'Unexpected token: }',
  `Unexpected token '<', "<!DOCTYPE "... is not valid JSON`,
  'missing bearer token',
  'Bearer authentication is required',
  'WWW-Authenticate: Bearer realm="api"',
  'Basic authentication failed',
  'basic plan costs 5',
  'Basic Info',
  'authorization: missing',
  'auth: user signed in',
  'the --password flag is deprecated',
  'tokens=512 max_tokens=1024',
  'token_type=bearer&expires_in=3600',
  '{"token":null,"hasPassword":true,"password":""}',
  'password= user=ann',
  'UPDATE users SET password = $1 WHERE id = $2',
  'if (token === undefined) return',
  '/search?key=name&code=US&page=2',
  'https://example.com:8443/users/ann@example.com',
  'https://registry.example.com/@scope/name',
  'http://[::1]:3000/@me',
  'ssh://git@github.com/acme/repo.git',
  'postgres://db.internal:5432/shop',
  'POST /oauth/token: 200',
  'api.eu-west-1.example.com',
  'com.example.service',
  'ann@example.com',
  '192.168.10.20',
  '123e4567-e89b-12d3-a456-426614174000',
  '41111111-1111-1111-1111-111111111111',
  '4bf92f3577b34da6a3ce929d0e0e4736',
  '00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01',
  'commit 9fceb02d0ae598e95dc970b74767f19372d61af8',
  `sha256:${noise(64, '0123456789abcdef0')}`,
  '01ARZ3NDEKTSV4RRFFQ69G5FAV',
  '2026-12-20T10:00:00.000Z',
  ...['179776080000', '179776080000012', '179776080000012345', '114598765432109876'].map(
    (digits) => `at ${withLuhn(digits)}`,
  ),
  'order 4532015112830367',
  `order ORD-${withLuhn('453201511283036')}`,
  'order 112-4567890-1234567',
  `ratio 0.${withLuhn('453201511283036')}`,
  'ISBN 978-3-16-148410-0',
  'ports 8080 8081 8082 8083',
  '+1 415 555 0132',
  'task-runner-for-the-nightly-export-job',
  'risk-assessment-2026-q4-final-report',
  'sk-learn',
  'npm_config_registry npm_package_version',
  `pk_${'live'}_${noise(24)}`,
  `cus_${noise(14)} pi_${noise(24)}`,
  'ASIA PACIFIC',
  'eyJust a word',
  pem('PUBLIC KEY', noise(64)),
  pem('CERTIFICATE', noise(64)),
  'Error: boom\n    at verifyToken (/srv/auth/token.js:12:5)\n    at password (node:internal/a:1:2)',
  'パスワードを再設定しました 🔑',
];

export const MUST_KEEP: unknown[] = [
  ...HARMLESS_KEYS.map((key) => ({ [key]: 'plain-value-17' })),
  ...COUNTS.map((key) => ({ [key]: 512 })),
  ...TEXTS,
  { tokens: { input: 3, output: 4 } },
  { hasPassword: true, token: null },
  { otpChannel: 'sms', 'access-control-allow-credentials': 'true' },
  'connect ECONNREFUSED auth:8080',
  'duplicate key: order-17',
  '\x1b[32mready\x1b[0m: port 3000',
  ['--port', '3000', 'status:', 'up'],
  { fields: ['password', 'email'] },
  { name: 'password reset', value: 3 },
];

/** Harmless, but shaped like secrets. They count against the published rate. */
export const KNOWN_FALSE_ALARMS: unknown[] = [
  { token: 'ETH' },
  { pwd: '/srv/app' },
  { pass: 41 },
  { credentials: 'include' },
  { services: { auth: 'healthy' } },
  'cache miss for auth:user:42',
  'Error fetching secret: AccessDenied',
  `order ${withLuhn('400000000012345')}`,
  'secret: db-credentials not found',
];
