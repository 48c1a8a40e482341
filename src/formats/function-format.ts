import type { LogRecord } from '../record/log-record.js';
import { type PlainRecord, toPlainRecord } from '../record/plain-record.js';
import { type Format, textFormat } from './format.js';

/** Gets a redacted record and returns its line. The newline at the end is optional. */
export type LineFunction = (record: PlainRecord) => string;

/** Calls the function that the application gave as `option`. Throws for a record that gets no text from it. */
export function textBy(given: (record: PlainRecord) => string, option: string): (record: LogRecord) => string {
  let isRunning = false;
  return (record) => {
    if (isRunning) throw new Error(`logged from inside the ${option} function, where writing it could loop`);
    isRunning = true;
    try {
      const text: unknown = given(toPlainRecord(record));
      if (typeof text === 'string') return text;
      // An async function's rejection would end the process.
      Promise.resolve(text).catch(() => {});
      throw new Error(`the ${option} function must return a string, not ${text === null ? text : typeof text}`);
    } finally {
      isRunning = false;
    }
  };
}

/** A format from a function of the application's. A record that gets no line is counted as lost. */
export function functionFormat(render: LineFunction): Format {
  const lineOf = textBy(render, 'format');
  return textFormat((record) => {
    const line = lineOf(record);
    return line.endsWith('\n') ? line.slice(0, -1) : line;
  });
}
