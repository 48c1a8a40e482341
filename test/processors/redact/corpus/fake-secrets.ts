// Put together at run time, so that no secret scanner finds anything in the repository.

/** `length` characters that look random and are always the same. */
export function noise(length: number, alphabet = 'aB3dE5gH7jK9mN1pQ2rS4tU6vW8xYz0') {
  return Array.from({ length }, (_, index) => alphabet[(index * 7 + length) % alphabet.length]).join('');
}

const base64url = (value: object) => Buffer.from(JSON.stringify(value)).toString('base64url');

export const JWT = [base64url({ alg: 'HS256' }), base64url({ sub: '42', admin: true }), noise(43)].join('.');

export const pem = (label: string, body: string, newline = '\n') =>
  [`-----BEGIN ${label}-----`, body, `-----END ${label}-----`].join(newline);

/** `digits` with the check digit that makes them pass Luhn. */
export function withLuhn(digits: string) {
  const doubled = [...digits].reverse().map((digit, place) => (place % 2 ? digit : String(Number(digit) * 2)));
  const sum = [...doubled.join('')].reduce((total, digit) => total + Number(digit), 0);
  return digits + ((10 - (sum % 10)) % 10);
}

export const VENDOR_TOKENS = [
  ['AK', `IA${noise(16, 'ABCDEFGHJKLMNPQ234567')}`],
  ['AS', `IA${noise(16, 'ABCDEFGHJKLMNPQ234567')}`],
  ...[...'pousr'].map((kind) => ['gh', `${kind}_${noise(36)}`]),
  ['github', `_pat_${noise(22)}_${noise(59)}`],
  ['gl', `pat-${noise(20)}`],
  ['gl', `rt-${noise(24)}`],
  ['xo', `xb-1234567890-9876543210-${noise(24)}`],
  ['xo', `xp-1234567890-9876543210-${noise(32)}`],
  ['xa', `pp-1-A012345-678901-${noise(40)}`],
  ['sk', `_live_${noise(24)}`],
  ['sk', `_test_${noise(99)}`],
  ['rk', `_live_${noise(24)}`],
  ['wh', `sec_${noise(32)}`],
  ['sk', `-${noise(48)}`],
  ['sk', `-proj-${noise(40)}_${noise(20)}-${noise(30)}`],
  ['sk', `-ant-api03-${noise(50)}-${noise(40)}AA`],
  ['AI', `za${noise(35)}`],
  ['ya', `29.${noise(80)}`],
  ['GOC', `SPX-${noise(28)}`],
  ['np', `m_${noise(36)}`],
].map((parts) => parts.join(''));
