import { type PlainRecord, toPlainRecord } from '../record/plain-record.js';
import { type Format, textFormat } from './format.js';

/** Gets a redacted record and returns its line. The newline at the end is optional. */
export type LineFunction = (record: PlainRecord) => string;

/** A format from a function of the application's. It throws for a record that gets no line, which is then counted. */
export function functionFormat(render: LineFunction): Format {
  let isRendering = false;
  return textFormat((record) => {
    if (isRendering) throw new Error('logged from inside the format function, where writing it could loop');
    isRendering = true;
    try {
      const line: unknown = render(toPlainRecord(record));
      if (typeof line === 'string') return line.endsWith('\n') ? line.slice(0, -1) : line;
      // An async function's rejection would end the process.
      Promise.resolve(line).catch(() => {});
      throw new Error(`the format function must return a string, not ${line === null ? line : typeof line}`);
    } finally {
      isRendering = false;
    }
  });
}
