import type { Writable } from 'node:stream';
import type { Logger } from '../../logger/types.js';
import { checkOptions, refuse, withMethods } from '../../options/check.js';
import { builtIn } from '../../platform/built-in.js';
import { aLevel, type Level, requireSeverity, SILENT } from '../../record/levels.js';
import { type PinoCall, WANTS_PINO_CALLS } from './pino.js';
import { Receiver } from './receiver.js';
import { Sources } from './sources.js';

/** Options for `logStream`. */
export interface LogStreamOptions {
  /** The level of lines that name none. Default `info`. */
  level?: Level;
}

/** What `logStream` returns. Like stdout it stays open, whoever ends it. */
export interface LogStream extends Writable {
  /** Logs an unfinished last line and flushes the logger. pino's `flush` calls it. */
  flush(callback?: () => void): void;
}

function callbackIn(args: readonly unknown[]): (() => void) | undefined {
  return args.find((each) => typeof each === 'function') as (() => void) | undefined;
}

/**
 * A writable stream whose lines become records of `log`: `pino(options, logStream(log))`. The JSON of pino, bunyan,
 * winston and other loggers keeps its level, time, message and error, and any other text is the message.
 */
export function logStream(log: Logger, options: LogStreamOptions = {}): LogStream {
  withMethods('a spanlog logger', 'emit', 'child', 'shutdown')(log, 'the first argument of logStream');
  checkOptions('logStream', options, { level: aLevel });
  const severity = requireSeverity(options.level ?? 'info', 'logStream options.level');
  if (severity === SILENT) refuse('logStream options.level', 'must be a level that a record can have');
  const receiver = new Receiver(log, severity);
  // Only a shell, which libraries know for a stream: its own methods would queue writes, and close it for all writers.
  const shell = new (builtIn('stream').Writable)({ objectMode: true, autoDestroy: false });
  const stream = shell.setMaxListeners(0) as LogStream & PinoCall;
  const sources = new Sources(stream, receiver);
  const end = (callback?: () => void): LogStream => {
    process.nextTick(() => {
      callback?.();
      sources.finish();
    });
    return stream;
  };
  const write = (chunk: unknown, ...rest: unknown[]): boolean => {
    const { lastLevel, lastTime, lastObj, lastLogger } = stream;
    stream.lastObj = stream.lastMsg = stream.lastLogger = undefined;
    receiver.receive(chunk, { lastLevel, lastTime, lastObj, lastLogger });
    const callback = callbackIn(rest);
    if (callback) process.nextTick(callback);
    return true;
  };
  stream.on('message', (message: unknown) => receiver.pino.configure(message));
  return Object.assign(stream, {
    [WANTS_PINO_CALLS]: true,
    write,
    end(...args: unknown[]): LogStream {
      if (typeof args[0] !== 'function') write(args[0]);
      // The end of a piped stream must not cut another writer's line in two.
      if (args.length > 0 || !sources.isOneEnding) receiver.finishLine();
      return end(callbackIn(args));
    },
    destroy(error?: Error): LogStream {
      if (!error) receiver.finishLine();
      return end();
    },
    flush(callback?: () => void): void {
      receiver.finishLine();
      void log.flush().then(() => callback?.());
    },
  });
}
