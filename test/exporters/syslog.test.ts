import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import { syslogExporter } from 'spanlog/destinations';
import { describe, expect, onTestFinished, test } from 'vitest';
import { issueCertificate } from '../support/certificate.js';
import { runScript } from '../support/child.js';
import { eventually, loggingTo, SPAN_ID, TRACE_ID, TRACED } from './support.js';

const certificate = issueCertificate('syslog');

/** Takes datagrams, or a stream in either framing. */
async function startDaemon(scheme) {
  const messages = [];
  const sockets = new Set();
  const read = (socket) => {
    let rest = '';
    sockets.add(socket.on('error', () => {}).on('close', () => sockets.delete(socket)));
    socket.setEncoding('latin1').on('data', (chunk) => {
      for (rest += chunk; ; ) {
        const [head, count] = /^(\d+) /.exec(rest) ?? [''];
        const end = count ? head.length + Number(count) : rest.indexOf('\n');
        if (end < 0 || end > rest.length) return;
        messages.push(String(Buffer.from(rest.slice(head.length, end), 'latin1')));
        rest = rest.slice(count ? end : end + 1);
      }
    });
  };
  const stream = () => (scheme === 'tls' ? createTlsServer(certificate, read) : createServer(read));
  const server = scheme === 'udp' ? createSocket('udp4', (message) => messages.push(String(message))) : stream();
  await once(scheme === 'udp' ? server.bind(0, '127.0.0.1') : server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const tls = scheme === 'tls' ? { ca: certificate.cert } : undefined;
  const received = async (count) => {
    await eventually(() => expect(messages).toHaveLength(count));
    return messages;
  };
  return { server, sockets, received, options: { url: `${scheme}://127.0.0.1:${server.address().port}`, tls } };
}

const fieldsOf = (message) => JSON.parse(message.slice(message.indexOf('{')));

describe.each(['udp', 'tcp', 'tls'])('over %s', (scheme) => {
  test('a message has the header, the trace and the JSON line', async () => {
    const { options, received } = await startDaemon(scheme);
    const { log } = loggingTo(syslogExporter({ ...options, facility: 'local0', hostname: 'web 1' }));
    const timestamp = new Date('2026-01-02T03:04:05.678Z');
    log.emit({ body: 'é\n<0>1 x', severityNumber: 17, eventName: 'paid\n]', timestamp, context: TRACED });
    await log.flush();
    const [message] = await received(1);
    expect(message.slice(0, message.indexOf('{'))).toBe(
      `<131>1 2026-01-02T03:04:05.678Z web_1 shop ${process.pid} paid_] ` +
        `[opentelemetry trace_id="${TRACE_ID}" span_id="${SPAN_ID}" trace_flags="01"] `,
    );
    expect(message).toMatch(/^[ -~]+$/);
    expect(fieldsOf(message).msg).toBe('é\n<0>1 x');
  });

  test.each(['', 'process.exit()'])('nothing is lost when the process ends with "%s"', async (ending) => {
    const { options, received } = await startDaemon(scheme);
    const ran = await runScript(`
      import { createLogger } from 'spanlog'; import { syslogExporter } from 'spanlog/destinations';
      const log = createLogger({ exporters: [syslogExporter(${JSON.stringify(options)})] });
      log.info('first'); await log.flush();
      for (let n = 0; n < 50; n++) log.info('record', { n });
      ${ending}`);
    expect(ran).toMatchObject({ code: 0, stderr: '' });
    expect(new Set((await received(51)).map((message) => fieldsOf(message).n)).size).toBe(51);
  });
});

test('levels become syslog severities, in logfmt lines that end in a newline', async () => {
  const { options, received } = await startDaemon('tcp');
  const { log } = loggingTo(syslogExporter({ ...options, format: 'logfmt', framing: 'newline' }), { level: 'trace' });
  for (const level of ['trace', 'debug', 'info', 'success', 'warn', 'error', 'fatal']) log[level]('語\n語');
  await log.flush();
  const messages = await received(7);
  expect(messages.map((message) => Number(/\d+/.exec(message)) - 8)).toEqual([7, 7, 6, 5, 4, 3, 2]);
  expect(messages[0]).toMatch(/ - - \ufefftime=.* msg="語\\n語"$/);
});

test('a long record is cut to fit, and is still JSON', async () => {
  const { options, received } = await startDaemon('udp');
  const { log } = loggingTo(syslogExporter(options));
  log.error('failed', { id: 7, text: '😀'.repeat(20_000), list: Array(5000).fill(1) });
  log.info('wide', { ...Array(128).fill('x'.repeat(100)) });
  await log.flush();
  const messages = await received(2);
  for (const message of messages) expect(Buffer.byteLength(message)).toBeLessThanOrEqual(2048);
  const [long, wide] = messages.map(fieldsOf);
  expect(long).toMatchObject({ msg: 'failed', id: 7, text: expect.stringMatching(/^😀+\.\.\.\[truncated\]$/u) });
  expect(Object.keys(wide).filter((key) => /^\d/.test(key)).length + wide.dropped_attributes).toBe(128);
});

test('it reconnects after the daemon was away, and says that the connection broke', async () => {
  const { server, sockets, options, received } = await startDaemon('tcp');
  const { port } = server.address();
  const { log, stats, reported } = loggingTo(syslogExporter(options), { shutdownTimeoutMs: 300 });
  log.info('before');
  await received(1);
  server.close();
  for (const socket of sockets) socket.resetAndDestroy();
  await eventually(() => expect(reported()).toContain('broke off'));
  log.info('during');
  await log.flush();
  expect(stats().queued).toBe(1);
  server.listen(port, '127.0.0.1');
  expect((await received(2)).map((message) => fieldsOf(message).msg)).toEqual(['before', 'during']);
});

test('an untrusted certificate gets no records', async () => {
  const { options, received } = await startDaemon('tls');
  const { log, stats, reported } = loggingTo(syslogExporter({ url: options.url }));
  log.info('private');
  await log.shutdown();
  expect(stats().dropped).toBe(1);
  expect(reported()).toMatch(/self.signed/);
  await received(0);
});

test('a daemon that wants a client certificate is not said to have taken the records', async () => {
  const server = createTlsServer({ ...certificate, requestCert: true, rejectUnauthorized: true });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const options = { url: `tls://127.0.0.1:${server.address().port}`, tls: { ca: String(certificate.cert) } };
  const { log, stats, reported } = loggingTo(syslogExporter(options), { shutdownTimeoutMs: 500 });
  log.info('m');
  await log.shutdown();
  expect(stats()).toMatchObject({ delivered: 0, dropped: 1 });
  expect(reported()).toContain('1 record lost');
});
