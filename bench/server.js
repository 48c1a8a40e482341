// Forked with <contender> <framework> <file>. Serves on loopback, and answers each message with the CPU time it has used.
import { AsyncLocalStorage } from 'node:async_hooks';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { createRequire } from 'node:module';
import { joiningDestination } from './contenders.js';

const [name, framework, path] = process.argv.slice(2);
const require = createRequire(import.meta.url);

async function spanlog(load) {
  const { createLogger, fileExporter } = await load('spanlog');
  const log = createLogger({ service: 'bench', exporters: [fileExporter({ path })] });
  const { requestLogger } = await load(framework === 'Fastify' ? 'spanlog/fastify' : 'spanlog/http');
  const logger = requestLogger(log);
  const parts = framework === 'Fastify' ? { plugin: logger, loggerInstance: log } : { middleware: logger };
  return { ...parts, close: () => log.shutdown() };
}

function pinoHttp(destination, options = {}) {
  return { middleware: require('pino-http')(options, destination), close: () => destination.flushSync() };
}

/** What spanlog does by default: a context for the request, its id in a header, and no credentials in the log. */
function sameJob(destination) {
  const storage = new AsyncLocalStorage();
  const { middleware, close } = pinoHttp(destination, {
    redact: ['req.headers.authorization', 'req.headers.cookie'],
    genReqId(request, response) {
      const id = request.headers['x-request-id'] ?? randomUUID();
      response.setHeader('x-request-id', id);
      return id;
    },
  });
  return { middleware: (req, res, next) => middleware(req, res, () => storage.run(req.log, next)), close };
}

const CONTENDERS = {
  'spanlog, ESM': () => spanlog((specifier) => import(specifier)),
  'spanlog, CommonJS': () => spanlog(require),
  'pino-http, same job': () => sameJob(require('pino').destination(path)),
  'pino-http default': () => pinoHttp(require('pino').destination(path)),
  'pino-http, same job, 16 KiB writes': () => sameJob(joiningDestination(path)),
  'no logger': () => ({}),
};

const { middleware, plugin, loggerInstance, close } = await CONTENDERS[name]();
const BODY = '{"ok":true}';

function work(log, url) {
  log?.info({ userId: url.length }, 'loading user');
  return BODY;
}

const handle = (request, response) => response.end(work(request.log, request.url));

const LISTENERS = {
  'node:http': () => (middleware ? (req, res) => middleware(req, res, () => handle(req, res)) : handle),
  Express() {
    const app = require('express')();
    if (middleware) app.use(middleware);
    return app.get('/users/:id', handle);
  },
  async Fastify() {
    const app = require('fastify')({ loggerInstance });
    if (plugin) app.register(plugin);
    if (middleware) app.addHook('onRequest', (request, reply, done) => middleware(request.raw, reply.raw, done));
    app.get('/users/:id', (request, reply) => void reply.send(work(request.raw.log ?? request.log, request.url)));
    await app.ready();
    return app.routing;
  },
};

const server = createServer({ keepAliveTimeout: 0 }, await LISTENERS[framework]());
await once(server.listen(0, '127.0.0.1'), 'listening');
process.on('message', () => {
  const { user, system } = process.cpuUsage();
  process.send(user + system);
});
process.on('disconnect', () => server.close(close));
process.send(server.address().port);
