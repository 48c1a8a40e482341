import { consoleExporter, type LoggerOptions, type PrettyOptions } from 'spanlog';
import { vi } from 'vitest';
import { testLogger, textSink } from './logger.js';

/** Sets the variables that describe a terminal to these and no others. */
export function setTerminal(env: Record<string, string> = {}) {
  for (const name of ['FORCE_COLOR', 'NO_COLOR', 'TERM', 'COLORTERM', 'WT_SESSION']) vi.stubEnv(name, env[name]);
}

/** A test logger that also prints pretty output, by default without time and colour. */
export function prettyLogger(options: PrettyOptions = {}, loggerOptions: LoggerOptions = {}) {
  const { log, records, rawLines } = testLogger(loggerOptions);
  const stream = textSink();
  log.addExporter(consoleExporter({ format: 'pretty', stream, pretty: { time: 'none', colors: false, ...options } }));
  const text = () => stream.chunks.join('');
  return { log, records, rawLines, text, lines: () => text().slice(0, -1).split('\n') };
}

/** The codes that `text` is painted with. */
export function codesOf(output: string, text: string) {
  return output
    .split('\x1b[')
    .find((run) => run.includes(text))
    .split('m')[0];
}

/** `error` with these frames for its stack. */
export function withStack(error: Error, ...frames: string[]) {
  return Object.assign(error, { stack: [String(error), ...frames].join('\n    at ') });
}
