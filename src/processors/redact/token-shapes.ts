/**
 * A token is its prefix, which is a pattern, and then at least so many letters, digits, hyphens, underscores and
 * further characters. It is found only if sixteen of the first four kinds stand in a row somewhere in it.
 */
type Shape = readonly [prefix: string, length: number, further?: string];

/** A row for each vendor. */
const TOKEN_SHAPES: readonly Shape[] = [
  ['ops_eyJ', 100, '+/='], // 1Password
  ['p8e-', 32], // Adobe
  ['AGE-SECRET-KEY-1', 58], // age
  ['pat\\w{14}\\.', 64], // Airtable
  ['LTAI', 12], // Alibaba Cloud
  ['apify_api_', 30], // Apify
  ['AT[AC]TT3', 60, '='], // Atlassian
  ['ATBB', 28], // Bitbucket
  ['A(?:[KSB]IA|CCA)(?=[A-Z\\d]{16}\\b)', 16], // AWS
  ['ABSK|bedrock-api-key-', 100, '+/='], // AWS Bedrock
  ['[\\w~.]{3}\\dQ~', 31, '~.'], // Azure: Entra client secrets
  ['xkeysib-|xsmtpsib-', 64], // Brevo
  ['bkua_', 40], // Buildkite
  ['CCIP(?:AT|RJ)_', 40], // CircleCI
  ['v1\\.0-(?=[a-f\\d]{24}-)', 100], // Cloudflare
  ['CFPAT-', 40], // Contentful
  ['dapi(?=[a-f\\d]{32})', 32], // Databricks
  ['do[opr]_v1_', 64], // DigitalOcean
  ['[MNO][\\w-]{22,27}\\.[\\w-]{6}\\.', 27], // Discord
  ['dckr_[po]at_', 24], // Docker
  ['dp\\.(?:pt|st|ct|sa)\\.(?:[\\w-]{1,35}\\.)?', 40], // Doppler
  ['sl\\.(?:u\\.)?', 100], // Dropbox
  ['duffel_(?:live|test)_', 40], // Duffel
  ['dt0[cs]\\d\\d\\.\\w{8,24}\\.', 64], // Dynatrace
  ['EZ[AT]K', 54], // EasyPost
  ['fig[du]_', 40], // Figma
  ['AAAA[\\w-]{7}:APA91', 100], // Firebase Cloud Messaging
  ['FLWSECK[_-]', 16], // Flutterwave
  ['fo1_|fm[12][ar]?_', 43, '+/='], // Fly.io
  ['fio-u-', 64], // Frame.io
  ['gh[pousr]_|github_pat_', 22], // GitHub
  ['gl(?:pat|dt|rt|ptt|cbt|oas|ft|imt|soat|agent|ffct)-|GR1348941', 20], // GitLab
  ['AIza|ya29\\.(?:c\\.)?|GOCSPX-|1//0', 20], // Google
  ['glc_|glsa_|eyJrIjoi', 32, '+/='], // Grafana
  ['gsk_', 48], // Groq
  ['hv[sbr]\\.|\\w{14}\\.atlasv1\\.', 24], // HashiCorp: Vault, Terraform
  ['HRKU-', 36], // Heroku
  ['hc[a-z]i[kc]_', 58], // Honeycomb
  ['pat-[a-z]{2}\\d-', 36], // HubSpot
  ['hf_|api_org_', 30], // Hugging Face
  ['AKCp|cmVmd', 59], // JFrog
  ['lsv2_(?:pt|sk)_', 32], // LangSmith
  ['(?:api|sdk)-(?=[a-f\\d]{8}-[a-f\\d]{4}-4)', 36], // LaunchDarkly
  ['lin_(?:api|oauth)_', 40], // Linear
  ['[a-f\\d]{32}-us(?=\\d)', 1], // Mailchimp
  ['key-(?=[a-z\\d]{32})', 32], // Mailgun
  ['sk\\.eyJ', 20], // Mapbox
  ['EAA[A-Z]', 56], // Meta, Square
  ['n(?:api|pg)_(?=[A-Za-z\\d]{12})', 12], // Neon
  ['nf[pcoub]_', 36], // Netlify
  ['NR(?:AK|AA|II|IQ)-', 25], // New Relic
  ['ntn_', 40], // Notion
  ['npm_(?=[A-Za-z\\d]{36})', 36], // npm
  ['nvapi-', 60], // NVIDIA
  ['sk-(?:(?:proj|svcacct|admin|ant|or|lf)-|(?=[A-Za-z\\d]{20}))', 20], // OpenAI, Anthropic, OpenRouter, Langfuse
  ['sha256~', 43], // OpenShift
  ['pdl_(?:live|sdbx)_apikey_', 40], // Paddle
  ['access_token\\$(?:production|sandbox)\\$', 40, '$'], // PayPal Braintree
  ['pplx-', 40], // Perplexity
  ['pcsk_', 40], // Pinecone
  ['access-(?:sandbox|development|production)-', 36], // Plaid
  ['pscale_(?:tkn|pw|oauth)_', 32], // PlanetScale
  ['ph[xs]_', 40], // PostHog
  ['PMAK-', 59], // Postman
  ['pn[ub]_', 36], // Prefect
  ['pul-', 40], // Pulumi
  ['pypi-AgE', 50], // PyPI
  ['rdme_', 70], // ReadMe
  ['rnd_', 24], // Render
  ['r8_', 37], // Replicate
  ['re_[A-Za-z\\d]{8}_', 20], // Resend
  ['rubygems_', 48], // RubyGems
  ['00D\\w{12}!', 40, '.'], // Salesforce
  ['SG\\.[\\w-]{16,32}\\.', 16], // SendGrid
  ['sntry[suai]_', 60, '+/='], // Sentry
  ['shippo_(?:live|test)_', 40], // Shippo
  ['shp(?:at|ca|pa|ss)_', 32], // Shopify
  ['xox[a-eoprs](?:\\.xox[bp])?-|xapp-\\d-', 10], // Slack
  ['sq[uap]_', 40], // SonarQube
  ['sgp_', 40], // Sourcegraph
  ['sq0(?:atp|csp)-', 22], // Square
  ['[sr]k_(?:live|test|prod)_', 10], // Stripe, Clerk
  ['sbp_|sb_secret_', 30], // Supabase
  ['tskey-', 24], // Tailscale
  ['tvly-', 32], // Tavily
  ['\\d{6,16}:A(?=[\\w-]{34}(?![\\w-]))', 34], // Telegram
  ['tr_(?:dev|stg|prod)_', 20], // Trigger.dev
  ['SK(?=[a-f\\d]{32}\\b)', 32], // Twilio
  ['tfp_', 40], // Typeform
  ['vc[kpiar]_|vercel_blob_rw_', 24], // Vercel
  ['A{21}(?=[\\w%]{0,9}[B-z])', 80, '%'], // X
  ['xai-', 60], // xAI
  // Any vendor whose prefix says what it is.
  ['(?:sk|pat|api|apikey|secret|token)[_-](?:[a-z\\d]{1,10}[_-]){0,2}(?=[A-Za-z\\d]{24})', 24],
];

/** Matches every shape, with the further parts that some tokens have behind a dot. */
export function tokenPattern(): RegExp {
  const shapes = TOKEN_SHAPES.map(([prefix, length, further = '']) => `(?:${prefix})[\\w${further}-]{${length},}`);
  return new RegExp(
    `(?:(?<![A-Za-z\\d])|(?<=\\\\n|%[\\dA-F]{2}))(?:${shapes.join('|')})(?<!\\.)(?:\\.\\w\\w(?=\\.))?(?:\\.[\\w-]{6,})?`,
    'g',
  );
}
