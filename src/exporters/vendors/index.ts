import { asPreset, aUrl } from '../../delivery/transport/http-options.js';
import { type Checks, checkOptions, oneOf } from '../../options/check.js';
import { withLogsPath } from '../otlp/environment.js';
import type { OtlpOptions } from '../otlp/index.js';
import { type Row, type VendorOptions, vendorTable } from './table.js';

function logsUrl(endpoint: string, basePath = ''): string {
  const url = new URL(endpoint);
  // Loki's own push path is the one that people have at hand.
  url.pathname = url.pathname === '/' ? basePath : url.pathname.replace(/\/loki\/api\/v1\/push\/?$/, basePath);
  return /\/v1\/logs\/?$/.test(url.pathname) ? url.href : withLogsPath(url.href);
}

/** The options with which `otlpExporter` sends to a vendor. Spread them to add your own. */
export function vendorPreset<Name extends keyof VendorOptions>(
  vendor: Name,
  options: VendorOptions[Name],
): OtlpOptions {
  const table = vendorTable();
  oneOf(Object.keys(table))(vendor, 'the vendor of vendorPreset');
  const row: Row<VendorOptions[Name]> = table[vendor];
  const checks = { ...row.checks, url: aUrl } as Checks<VendorOptions[Name]>;
  checkOptions(`vendorPreset('${vendor}')`, options, checks, row.required);
  return asPreset<OtlpOptions>({
    name: vendor,
    url: logsUrl((options.url ?? row.url?.(options)) as string, row.basePath),
    headers: row.headers(options),
    // The one encoding that all of them take. The default batch, 1,000,000 bytes, is within their limits too.
    protocol: 'http/protobuf',
    compression: 'gzip',
    transform: row.transform?.(options),
  });
}
