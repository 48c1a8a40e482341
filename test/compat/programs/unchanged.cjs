// A service that knows nothing of spanlog. It answers one request of its own, and ends.
const early = require('pino')();
const winston = require('winston');
const http = require('node:http');

const other = winston.createLogger({ transports: [new winston.transports.Console()] });
early.info({ password: 'hunter2' }, 'starting');

const server = http.createServer((_, response) => {
  early.warn({ password: 'hunter2' }, 'from pino');
  other.warn('from winston', { password: 'hunter2' });
  response.end();
});
server.listen(0, '127.0.0.1', () => {
  http.get(`http://127.0.0.1:${server.address().port}`, { agent: false }, (reply) =>
    reply.resume().on('end', () => server.close()),
  );
});
