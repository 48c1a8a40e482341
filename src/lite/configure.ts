import { type CheckedLevel, type Level, SEVERITY } from '../record/levels.js';
import { type Fields, isError } from './capture.js';
import { createLogger, type LiteLogger, type Settings, thresholdOf, writer } from './logger.js';
import { createJudge } from './mask.js';
import { createSender } from './sender.js';

/** Options for the `configure` of `spanlog/lite`. */
export interface LiteOptions<Name extends Level = Level> {
  /** The `service.name` of the records. */
  service?: string | undefined;
  /** Default `info`. */
  level?: Name | undefined;
  /** An OTLP/HTTP receiver. An origin alone gets `/v1/logs` added. Without it, records go to the console only. */
  url?: string | undefined;
  /** For each request to `url`. Every visitor can read them. */
  headers?: Record<string, string> | undefined;
  /** Logs uncaught errors and unhandled rejections. */
  captureUncaught?: boolean | undefined;
  /** Further names whose values are masked, as in the full logger's `redact.keys`. */
  redactKeys?: readonly string[] | undefined;
}

type ErrorHandler = (thrown: unknown, isFatal?: boolean) => void;

/** What a page has, or React Native, or neither. */
type Host = Partial<EventTarget> & {
  document?: EventTarget & { visibilityState: string };
  ErrorUtils?: { getGlobalHandler(): ErrorHandler; setGlobalHandler(handler: ErrorHandler): void };
};

const TYPES: Fields = {
  service: 'string',
  level: 'string',
  url: 'string',
  headers: 'object',
  captureUncaught: 'boolean',
  redactKeys: 'array',
} satisfies Record<keyof LiteOptions, string>;

const settings: Settings = { threshold: SEVERITY.info, isSecret: createJudge() };
const page = globalThis as Host;
let capturesUncaught = false;
let isListening = false;

function onHidden({ type }: Event): void {
  const isClosing = type === 'pagehide';
  if (isClosing || page.document?.visibilityState === 'hidden') settings.sender?.leave(isClosing);
}

function logUncaught(thrown: unknown, message = 'uncaught exception'): void {
  if (!capturesUncaught) return;
  const isPrimitive = Object(thrown) !== thrown;
  const given = isError(thrown)
    ? thrown
    : { [`exception.${isPrimitive ? 'message' : 'details'}`]: isPrimitive ? String(thrown) : thrown };
  writer(settings)('error', [message, given], 'exception');
  // The error may be the last thing that an app does.
  void settings.sender?.flush();
}

function listen(): void {
  type Failure = Event & { error?: unknown; reason?: unknown; message?: unknown };
  page.addEventListener?.('pagehide', onHidden);
  page.document?.addEventListener('visibilitychange', onHidden);
  page.addEventListener?.('error', (event: Failure) => logUncaught(event.error ?? event.message));
  page.addEventListener?.('unhandledrejection', (event: Failure) => logUncaught(event.reason, 'unhandled rejection'));
  const previous = page.ErrorUtils?.getGlobalHandler();
  page.ErrorUtils?.setGlobalHandler((thrown, isFatal) => {
    logUncaught(thrown);
    previous?.(thrown, isFatal);
  });
}

/** Sets up all loggers of `spanlog/lite`, and returns the root one. Calling it again replaces the settings. */
export function configure<Text extends string = never>(
  options: LiteOptions<CheckedLevel<Text, never>> = {},
): LiteLogger {
  for (const [key, value] of Object.entries(options)) {
    if (value === undefined || TYPES[key] === (Array.isArray(value) ? 'array' : typeof value)) continue;
    throw new TypeError(
      `spanlog: ${key} ${TYPES[key] ? `must be of type ${TYPES[key]}` : 'is no option of spanlog/lite'}`,
    );
  }
  const { service = 'unknown_service', level = 'info', url, headers, captureUncaught, redactKeys } = options;
  if (url && !/^(?:https?:\/)?\//i.test(url))
    throw new TypeError('spanlog: url must begin with http://, https:// or /');
  if (redactKeys?.some((key) => typeof key !== 'string' || !key))
    throw new TypeError('spanlog: redactKeys must be names');
  const threshold = thresholdOf(level);
  const isSecret = createJudge(redactKeys);
  const sender = url
    ? createSender(url.replace(/^(\w+:\/\/[^/?]+)\/?(?=\?|$)/, '$1/v1/logs'), service, headers)
    : undefined;
  void settings.sender?.flush();
  Object.assign(settings, { threshold, isSecret, sender });
  capturesUncaught = captureUncaught === true;
  if (!isListening) listen();
  isListening = true;
  return getLogger();
}

/** The logger of this name. Until `configure` is called, it logs to the console from `info` up. */
export function getLogger(name?: string): LiteLogger {
  return createLogger(settings, name);
}
