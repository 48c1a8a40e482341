// Each contender as its own docs advise for speed. All write JSON lines to `path`; `close` ends when the last byte is written.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { openSync, writeSync } from 'node:fs';
import { createRequire } from 'node:module';

const SECRET_KEYS = ['password', 'token', 'secret', 'authorization', 'apiKey'];

/** What loads a package as `modules` says: ESM or CommonJS. */
export const loaderFor = (modules) => (modules === 'ESM' ? (name) => import(name) : createRequire(import.meta.url));

/** Faster than pino's own buffered destination, which measures each line's bytes. */
export function joiningDestination(path) {
  const fd = openSync(path, 'a');
  let pending = '';
  const flushSync = () => {
    writeSync(fd, pending);
    pending = '';
  };
  const write = (line) => {
    pending += line;
    if (pending.length >= 16_384) flushSync();
  };
  return { write, flushSync };
}

/** The three ids that spanlog adds by itself. */
async function traceMixin(modules) {
  const { trace } = await loaderFor(modules)('@opentelemetry/api');
  return () => {
    const { traceId, spanId, traceFlags } = trace.getActiveSpan().spanContext();
    return { trace_id: traceId, span_id: spanId, trace_flags: traceFlags & 1 ? '01' : '00' };
  };
}

async function pinoWith({ modules, isTraced }, options, destinationFor) {
  const { default: pino } = await loaderFor(modules)('pino');
  const mixin = isTraced ? { mixin: await traceMixin(modules) } : {};
  const destination = destinationFor(pino);
  // Without pid and hostname, which spanlog's lines do not have either.
  const root = pino({ base: { service: 'bench' }, ...mixin, ...options }, destination);
  return {
    root,
    child: (log, fields) => log.child(fields),
    info: (log, message, fields) => (fields ? log.info(fields, message) : log.info(message)),
    debug: (log, message, fields) => log.debug(fields, message),
    error: (log, message, error) => log.error(error, message),
    close: () => destination.flushSync(),
  };
}

const messageFirst = {
  child: (log, fields) => log.child(fields),
  info: (log, message, fields) => (fields ? log.info(message, fields) : log.info(message)),
  debug: (log, message, fields) => log.debug(message, fields),
  error: (log, message, error) => log.error(message, error),
};

export const CONTENDERS = {
  async spanlog(path, { modules, options }) {
    const { createLogger, fileExporter } = await loaderFor(modules)('spanlog');
    const root = createLogger({ service: 'bench', exporters: [fileExporter({ path })], ...options });
    return { ...messageFirst, root, close: () => root.shutdown() };
  },
  'spanlog, 200 known values'(path, setting) {
    for (let n = 0; n < 200; n++)
      process.env[`SERVICE_${n}_TOKEN`] = createHash('sha256')
        .update(`${n}`)
        .digest(n % 2 ? 'hex' : 'base64');
    return CONTENDERS.spanlog(path, setting);
  },
  'pino default': (path, setting) => pinoWith(setting, {}, (pino) => pino.destination(path)),
  'pino best': (path, setting) => pinoWith(setting, {}, () => joiningDestination(path)),
  'pino best, redact': (path, setting) =>
    pinoWith(setting, { redact: SECRET_KEYS.flatMap((key) => [key, `*.${key}`, `*.*.${key}`]) }, () =>
      joiningDestination(path),
    ),
  async winston(path) {
    const { default: winston } = await import('winston');
    const { createWriteStream } = await import('node:fs');
    const { combine, timestamp, json } = winston.format;
    const stream = createWriteStream(path).setMaxListeners(0);
    const transports = [new winston.transports.Stream({ stream })];
    const root = winston.createLogger({ format: combine(timestamp(), json({ deterministic: false })), transports });
    const close = async () => {
      await once(root.end(), 'finish');
      await once(stream.end(), 'finish');
    };
    return { ...messageFirst, root, close };
  },
  async LogTape(path) {
    const { configure, getLogger, jsonLinesFormatter, reset } = await import('@logtape/logtape');
    const { getStreamFileSink } = await import('@logtape/file');
    await configure({
      sinks: { file: getStreamFileSink(path, { formatter: jsonLinesFormatter }) },
      loggers: [
        { category: 'bench', lowestLevel: 'info', sinks: ['file'] },
        { category: ['logtape', 'meta'], lowestLevel: 'error' },
      ],
    });
    return {
      ...messageFirst,
      root: getLogger('bench'),
      child: (log, fields) => log.with(fields),
      error: (log, message, error) => log.error(message, { error }),
      close: reset,
    };
  },
};
