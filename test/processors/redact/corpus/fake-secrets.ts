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

/** `{n}` stands for n letters and digits, and `<n>` for n hex digits. */
const SHAPES = `ops_eyJ{250} p8e-{32} AGE-SECRET-KEY-1{58} pat{14}.<64> LTAI{20} apify_api_{36} ATATT3{180}=<8> ATBB{32} ABSK{120}= {3}8Q~{20}.{13}
  xkeysib-<64>-{16} bkua_<40> CCIPAT_{22}_<40> v1.0-<24>-<146> CFPAT-{43} dapi<32> doo_v1_<64> N{23}.{6}.{27} dckr_oat_{32} dp.st.prod.{43} sl.{135}
  duffel_live_{43} dt0c01.{24}.{64} EZAK{54} figu_{40} AAAA{7}:APA91b{134} FLWSECK-<32>-X fm2_{60}+/{60} fio-u-{64} glpat-{27}.01.{9} 1//0g{99}
  glsa_{32}_<8> glc_{40}/{40}== gsk_{52} hvb.{140} {14}.atlasv1.{67} HRKU-AA{58} hcaik_{58} pat-eu1-<8>-<4>-<4>-<4>-<12> hf_{34} AKCp{69}
  lsv2_pt_<32>_<10> sdk-<8>-<4>-4<3>-<4>-<12> lin_oauth_<64> <32>-us6 key-<32> sk.eyJ{60}.{22} EAAG{150} napi_{64} nfp_{36} NRAK-{27} ntn_{46}
  nvapi-{64} sk-or-v1-<64> sha256~{43} pdl_live_apikey_{26}_{22}_{3} access_token$production\${16}$<32> pplx-{48} pcsk_{6}_{62}
  access-sandbox-<8>-<4>-<4>-<4>-<12> pscale_pw_{43} phx_{43} PMAK-<24>-<34> pnu_{36} pul-<40> pypi-AgEIcHlwaS5vcmc{70} rdme_{70} rnd_{28} r8_{37}
  re_{8}_{24} rubygems_<48> 00D{12}!{40}.{50} SG.{22}.{43} sntryu_<64> shippo_live_<40> shpss_<32> xoxe.xoxp-1-{160} squ_<40> sgp_<16>_<40>
  sq0atp-{22} sb_secret_{31} tskey-api-{12}-{32} tvly-dev-{32} 123456789:AA{33} tr_prod_{20} SK<32> tfp_{59} vcp_{56} xai-{80}
  AAAAAAAAAAAAAAAAAAAAA{30}%2B{50} sk_acme_{32} whsec_{9}/{9}/{12} $2a$10\${12}./{12}/{12}/{13}`;

const filled = (shape: string) =>
  shape.replace(/\{(\d+)\}|<(\d+)>/g, (_, any, hex) => (any ? noise(+any) : noise(+hex, '0123456789abcdef0')));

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
  ...SHAPES.split(/\s+/).map((shape) => [filled(shape)]),
].map((parts) => parts.join(''));
