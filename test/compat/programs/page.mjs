import { configure, consoleExporter, otlpExporter } from 'spanlog';
import { webhookExporter } from 'spanlog/destinations';
import { logOrder } from './order.mjs';

// Only a flush or the end of the page sends anything.
const batchDelayMs = 600_000;
const exporters = [
  consoleExporter(),
  otlpExporter({ url: location.origin, batchDelayMs, compression: 'gzip' }),
  webhookExporter({ url: '/hook', batchDelayMs }),
];
Object.assign(globalThis, { log: configure({ service: 'shop', exporters }), logOrder });
