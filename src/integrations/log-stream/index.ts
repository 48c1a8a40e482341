import type { Readable, Writable } from 'node:stream';
import type { Logger } from '../../logger/types.js';
import { checkOptions, refuse, withMethods } from '../../options/check.js';
import { builtIn } from '../../platform/built-in.js';
import { aLevel, type Level, requireSeverity, SILENT } from '../../record/levels.js';
import { emitterFor } from './emit.js';
import { type PinoCall, WANTS_PINO_CALLS } from './pino.js';
import { Receiver } from './receiver.js';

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

/** Keeps track of the streams that are piped in, so that their lines do not mix and their last ones are not lost. */
function watchSources(stream: Writable, receiver: Receiver): void {
  const leavers = new WeakMap<Readable, () => void>();
  stream.on('unpipe', (source: Readable) => leavers.get(source)?.());
  stream.on('pipe', (source: Readable) => {
    const remove = receiver.addSource(source);
    const leave = (): void => {
      source.off('end', leave).off('close', leave);
      remove();
    };
    leavers.set(source.prependListener('end', leave).prependListener('close', leave), leave);
  });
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
  const receiver = new Receiver(emitterFor(log, severity));
  // Only a shell, which libraries know for a stream: its own methods would queue writes, and close it for all writers.
  const shell = new (builtIn('stream').Writable)({ objectMode: true, autoDestroy: false });
  const stream = shell.setMaxListeners(0) as LogStream & PinoCall;
  const end = (callback?: () => void): LogStream => {
    receiver.finishLine();
    process.nextTick(() => {
      callback?.();
      // This event detaches every stream that is piped in.
      if (!receiver.hasSources) stream.emit('finish');
    });
    return stream;
  };
  const write = (chunk: unknown, ...rest: unknown[]): boolean => {
    const { lastLevel, lastObj, lastLogger } = stream;
    stream.lastObj = stream.lastMsg = stream.lastLogger = undefined;
    receiver.receive(chunk, { lastLevel, lastObj, lastLogger });
    const callback = callbackIn(rest);
    if (callback) process.nextTick(callback);
    return true;
  };
  watchSources(stream, receiver);
  stream.on('message', (message: unknown) => receiver.pino.configure(message));
  return Object.assign(stream, {
    [WANTS_PINO_CALLS]: true,
    write,
    end(...args: unknown[]): LogStream {
      if (typeof args[0] !== 'function') write(args[0]);
      return end(callbackIn(args));
    },
    destroy: () => end(),
    flush(callback?: () => void): void {
      receiver.finishLine();
      void log.flush().then(() => callback?.());
    },
  });
}
