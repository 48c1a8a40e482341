import { hostname as systemHostname } from 'node:os';
import type { Destination, Entry } from '../../delivery/destination.js';
import { serviceNameOf, traceFlagsText } from '../../formats/envelope.js';
import { type Format, formatToText, textFormat } from '../../formats/format.js';
import { jsonFormat } from '../../formats/json.js';
import { logfmtFormat } from '../../formats/logfmt.js';
import { objectOf } from '../../formats/reading/json.js';
import { pairsOf } from '../../formats/reading/logfmt.js';
import { fromUtf8 } from '../../platform/byte-writer.js';
import type { LogRecord } from '../../record/log-record.js';
import { lineWithin } from '../fit-record.js';

/** The facilities that applications use, with their numbers. */
export const FACILITIES = {
  user: 1,
  mail: 2,
  daemon: 3,
  auth: 4,
  cron: 9,
  authpriv: 10,
  local0: 16,
  local1: 17,
  local2: 18,
  local3: 19,
  local4: 20,
  local5: 21,
  local6: 22,
  local7: 23,
} as const;

/** What goes into each message. */
export interface MessageOptions {
  /** Default `user`. */
  facility?: keyof typeof FACILITIES;
  /** Default: the service's name. */
  appName?: string;
  /** Default: the resource's `host.name`, else this machine's. */
  hostname?: string;
  /** The form of the text after the header. Default `json`. */
  format?: 'json' | 'logfmt';
}

const BOM = '\ufeff';
const BOM_BYTES = 3;

/** Fatal is `critical`, since daemons write an `emergency` to every user's terminal. */
function syslogSeverity(severity: number): number {
  return 7 - [9, 10, 13, 17, 18].filter((lowest) => severity >= lowest).length;
}

function headerField(value: unknown, maxLength: number): string {
  return typeof value === 'string' && value !== '' ? value.slice(0, maxLength).replace(/[^!-~]/g, '_') : '-';
}

function structuredData({ spanContext: span }: LogRecord): string {
  if (span === undefined) return '-';
  const flags = traceFlagsText(span.traceFlags);
  return `[opentelemetry trace_id="${span.traceId}" span_id="${span.spanId}" trace_flags="${flags}"]`;
}

/** UTF-8 text must begin with a byte order mark, which JSON parsers refuse. JSON in ASCII needs none. */
function asciiJsonFormat(): Format {
  const json = jsonFormat();
  const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return textFormat((record) =>
    formatToText(json, record)
      .slice(0, -1)
      .replace(/[^ -~]/g, escaped),
  );
}

/** Makes RFC 5424 messages of at most `maxBytes`. They hold no line breaks. */
export function messageEncoder(options: MessageOptions, maxBytes: number): Destination['encode'] {
  const format = options.format === 'logfmt' ? logfmtFormat() : asciiJsonFormat();
  const facility = FACILITIES[options.facility ?? 'user'];
  const ownHostname = options.hostname ?? systemHostname();
  return (record, out) => {
    const header = [
      `<${facility * 8 + syslogSeverity(record.severity)}>1`,
      new Date(record.time).toISOString(),
      headerField(options.hostname ?? record.resource.attributes['host.name'] ?? ownHostname, 255),
      headerField(options.appName ?? serviceNameOf(record.resource), 48),
      process.pid,
      headerField(record.eventName, 32),
      structuredData(record),
      '',
    ].join(' ');
    const text = lineWithin(Math.max(maxBytes - header.length - BOM_BYTES, 0), format, record);
    out.ascii(header);
    if (text.some((byte) => byte >= 0x80)) out.text(BOM);
    out.append(text);
    return '';
  };
}

/** The fields of a message. Those of logfmt are all text. */
export function fieldsOfMessage({ data }: Entry): Record<string, unknown> {
  const text = fromUtf8(data).replace(/^(?:\S+ ){6}(?:-|\[.*?\]) \ufeff?/, '');
  return (text.startsWith('{') ? objectOf(text) : pairsOf(text)) ?? { msg: text };
}
