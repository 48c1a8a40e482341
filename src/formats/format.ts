import { ByteWriter, fromUtf8 } from '../platform/byte-writer.js';
import type { LogRecord } from '../record/log-record.js';

/** Writes one record, ending in a newline. */
export type Format = (record: LogRecord, out: ByteWriter) => void;

/** A format from a function that renders a record without the final newline. */
export function textFormat(render: (record: LogRecord) => string): Format {
  return (record, out) => out.text(`${render(record)}\n`);
}

/** One record in `format`, with its final newline. */
export function formatToText(format: Format, record: LogRecord): string {
  const out = new ByteWriter();
  format(record, out);
  return fromUtf8(out.view());
}

// biome-ignore lint/suspicious/noControlCharactersInRegex: a colour code starts with an escape
const COLOR_CODES = /\x1b\[[\d;]{0,64}m/g;

export function withoutColors(text: string): string {
  return text.includes('\x1b[') ? text.replace(COLOR_CODES, '') : text;
}
