import { ImmediateExporter } from '../../delivery/immediate-exporter.js';
import { type Format, formatToText } from '../../formats/format.js';
import { oneLine } from '../../platform/warn.js';
import { type LevelName, levelOf } from '../../record/levels.js';
import type { LogRecord } from '../../record/log-record.js';

// Taken at load, so that captureConsole() cannot make them loop.
const { debug, info, warn, error } = console;

const LOOKS: Record<LevelName, readonly [print: (...parts: unknown[]) => void, color: string]> = {
  trace: [debug, '#6b7280'],
  debug: [debug, '#6b7280'],
  info: [info, '#2563eb'],
  success: [info, '#15803d'],
  warn: [warn, '#b45309'],
  error: [error, '#dc2626'],
  fatal: [error, '#86198f'],
};

/** Logs to `console`: lines in `format`, or without one a badge and objects that expand. */
export class WebConsoleExporter extends ImmediateExporter {
  constructor(
    name: string,
    private readonly format?: Format,
  ) {
    super(name);
  }

  protected receive(record: LogRecord): void {
    const level = levelOf(record.severityNumber, record.severityText);
    const [print, color] = LOOKS[level];
    if (this.format) {
      print(formatToText(this.format, record).slice(0, -1));
    } else {
      const { body, spanContext, instrumentationScope } = record;
      const details = { ...record.attributes, ...(spanContext && { trace_id: spanContext.traceId }) };
      const objects = [typeof body === 'object' && body, Object.keys(details).length > 0 && details].filter(Boolean);
      const badge = `background:${color};color:#fff;border-radius:3px;padding:0 4px`;
      const message = typeof body === 'object' ? '' : oneLine(String(body ?? ''));
      // Logged text is passed as an argument, so that a % in it stays a %.
      print(
        '%c%s%c %s%c %s',
        badge,
        level.toUpperCase(),
        'color:#888',
        instrumentationScope.name,
        '',
        message,
        ...objects,
      );
    }
    this.tally.delivered++;
  }
}
