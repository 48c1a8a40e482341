export type { AlertOptions } from './exporters/alerts/exporter.js';
export {
  cliqExporter,
  discordExporter,
  slackExporter,
  type TelegramOptions,
  telegramExporter,
} from './exporters/alerts/services.js';
export { type RelayOptions, relayExporter } from './exporters/relay/index.js';
export { type SyslogOptions, syslogExporter } from './exporters/syslog/index.js';
export { type SplunkOptions, splunkPreset, type VendorOptions, vendorPreset } from './exporters/vendors/index.js';
export { type WebhookOptions, webhookExporter } from './exporters/webhook/index.js';
