import type { TypedLogMethod } from '../logger/types.js';
import type { EventArguments, TypedAttributes, TypedKey } from '../record/declarations.js';
import { type CheckedLevel, type LevelName, SEVERITY, THRESHOLDS } from '../record/levels.js';
import { capture, copier, type Fields } from './capture.js';
import type { Judge } from './mask.js';
import type { LiteRecord, Sender } from './sender.js';
import { latestIds } from './trace.js';

/** Takes a message, attributes and an error in any order, and never throws. */
type LiteMethod = [TypedKey<object>] extends [never] ? (...args: unknown[]) => void : TypedLogMethod;

/** The part of spanlog's `Logger` that `spanlog/lite` has. Its methods work when detached. */
export interface LiteLogger extends Record<LevelName, LiteMethod> {
  /** A logger whose records also carry `attributes`, as they are now. `name` is joined to the parent's with a dot. */
  child<Text extends string = never>(
    attributes: TypedAttributes,
    options?: { name?: string; level?: CheckedLevel<Text, never> },
  ): LiteLogger;
  /** Logs an OpenTelemetry event, by default at info. It has a name and no message. */
  event<Name extends string = never>(
    name: keyof SpanlogDeclared.Events | `${Name}` | (string & {}),
    ...rest: EventArguments<Name, object, { level?: LevelName }>
  ): void;
  /** Sends what is queued, and resolves when that is done or a request has failed. Never rejects. */
  flush(): Promise<void>;
}

/** What `configure` has set. Loggers read it at each call, so they may be made earlier. */
export interface Settings {
  threshold: number;
  isSecret: Judge;
  sender?: Sender | undefined;
}

const LEVELS = Object.keys(SEVERITY) as LevelName[];

function severityOf(level: unknown): number | undefined {
  return THRESHOLDS.get(String(level).trim().toLowerCase());
}

/** A getter, or a script that has replaced the console, may log in turn. */
let depth = 0;

/** Escapes what could steer a terminal or begin another line. */
function inert(text: string): string {
  return text.replace(/[^ -~\xa0-\u2027\u202f-\u2065\u206a-\uffff]/g, (character) =>
    character === '\n' ? '\\n' : `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

function print({ level, scope, body, eventName, attributes }: LiteRecord): void {
  const severity = SEVERITY[level];
  const method =
    severity >= SEVERITY.error ? 'error' : level === 'warn' ? level : severity < SEVERITY.info ? 'debug' : 'info';
  // Only the first argument is a format, so a % in logged text stays.
  const words = [scope, body ?? eventName].flatMap((text) => (text ? inert(String(text)) : []));
  console[method](level.toUpperCase(), ...words, ...(Object.keys(attributes).length > 0 ? [attributes] : []));
}

/** Runs a part of a log call, which must not throw. */
function guarded<Result>(task: () => Result): Result | undefined {
  try {
    if (depth++ < 2) return task();
  } catch {
    // Only the console is left to fail here, the attributes of a child, or the level of an event.
  } finally {
    depth--;
  }
  return undefined;
}

/** Makes a record of `args`, for the console and the receiver. */
export type Write = (level: LevelName, args: unknown[], eventName?: string) => void;

export function writer(settings: Settings, scope = '', bound?: Fields, threshold?: number): Write {
  return (level, args, name) => {
    if (SEVERITY[level] < (threshold ?? settings.threshold)) return;
    guarded(() => {
      let captured: ReturnType<typeof capture>;
      try {
        captured = capture(args, settings.isSecret, name !== undefined);
      } catch {
        captured = capture(
          [args.find((each) => typeof each === 'string'), { args: ['[Unreadable]'] }],
          settings.isSecret,
          true,
        );
      }
      const [body, own] = captured;
      // Masked again, since `redactKeys` may be newer than the logger.
      const { 0: eventName, 1: shown } = copier(settings.isSecret)([name, scope]) as Record<number, string>;
      const attributes = { ...copier(settings.isSecret)(bound ?? {}), ...own };
      const record = {
        scope: shown as string,
        level,
        body,
        eventName: eventName ?? undefined,
        attributes,
        ids: latestIds,
      };
      settings.sender?.add(record);
      print(record);
    });
  };
}

export function createLogger(settings: Settings, scope = '', bound?: Fields, threshold?: number): LiteLogger {
  const write = writer(settings, scope, bound, threshold);
  const methods = LEVELS.map((level) => [level, (...args: unknown[]) => write(level, args)]);
  return {
    ...(Object.fromEntries(methods) as Record<LevelName, LiteMethod>),
    child(attributes, { name, level } = {}) {
      const merged = guarded(() => copier(settings.isSecret)({ ...bound, ...attributes })) ?? {
        ...bound,
        args: ['[Unreadable]'],
      };
      const joined = [scope, name].filter(Boolean).join('.');
      return createLogger(settings, joined, merged, level === undefined ? threshold : thresholdOf(level));
    },
    event(name: string, attributes?: object, options?: { level?: LevelName }) {
      const severity = guarded(() => severityOf(options?.level));
      write(LEVELS.find((level) => SEVERITY[level] === severity) ?? 'info', [attributes], name);
    },
    flush: async () => settings.sender?.flush(),
  };
}

/** The severity of a level option. Throws if it is none. */
export function thresholdOf(level: unknown): number {
  const severity = severityOf(level);
  if (severity === undefined)
    throw new TypeError(`spanlog: level cannot be "${level}". Use ${LEVELS.join(', ')} or silent`);
  return severity;
}
