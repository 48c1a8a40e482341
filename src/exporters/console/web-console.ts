import { ImmediateExporter } from '../../delivery/immediate-exporter.js';
import { type Format, formatToText } from '../../formats/format.js';
import { oneLine } from '../../platform/warn.js';
import { type LevelName, levelOf } from '../../record/levels.js';
import type { LogRecord } from '../../record/log-record.js';

type Method = 'debug' | 'info' | 'warn' | 'error';

/** The part of a console that records need. */
export type Printer = Record<Method, (...parts: unknown[]) => void>;

// Taken at load, so that captureConsole() cannot make them loop.
const { debug, info, warn, error } = console;
const ORIGINAL: Printer = { debug, info, warn, error };

const LOOKS: Record<LevelName, readonly [method: Method, color: string]> = {
  trace: ['debug', '#6b7280'],
  debug: ['debug', '#6b7280'],
  info: ['info', '#2563eb'],
  success: ['info', '#15803d'],
  warn: ['warn', '#b45309'],
  error: ['error', '#dc2626'],
  fatal: ['error', '#86198f'],
};

/** Prints a record as its level, its message and objects that expand. */
export function printExpandable(printer: Printer, record: LogRecord, isStyled: boolean): void {
  const level = levelOf(record.severityNumber, record.severityText);
  const [method, color] = LOOKS[level];
  const print = printer[method];
  const { body, spanContext, instrumentationScope } = record;
  const details = { ...record.attributes, ...(spanContext && { trace_id: spanContext.traceId }) };
  const objects = [typeof body === 'object' && body, Object.keys(details).length > 0 && details].filter(Boolean);
  const badge = `background:${color};color:#fff;border-radius:3px;padding:0 4px`;
  const message = typeof body === 'object' ? '' : oneLine(String(body ?? record.eventName ?? ''));
  const [label, { name }] = [level.toUpperCase(), instrumentationScope];
  // The message has no placeholder: V8 would read what it puts there as a format in turn.
  if (isStyled) print('%c%s%c %s%c', badge, label, 'color:#888', name, '', message, ...objects);
  else print(label, ...[name, message].filter(Boolean), ...objects);
}

/** Logs to `console`: lines in `format`, or without one a badge and objects that expand. */
export class WebConsoleExporter extends ImmediateExporter {
  /** React Native would print the styles as text in the device's log. */
  private readonly isStyled = (globalThis as { navigator?: { product?: string } }).navigator?.product !== 'ReactNative';

  constructor(
    name: string,
    private readonly format?: Format,
  ) {
    super(name);
  }

  protected receive(record: LogRecord): void {
    if (this.format) {
      const print = ORIGINAL[LOOKS[levelOf(record.severityNumber, record.severityText)][0]];
      print(formatToText(this.format, record).slice(0, -1));
    } else {
      printExpandable(ORIGINAL, record, this.isStyled);
    }
    this.tally.delivered++;
  }
}
