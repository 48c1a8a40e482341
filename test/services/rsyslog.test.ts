import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { syslogExporter } from 'spanlog/destinations';
import { describe, expect, test } from 'vitest';
import { eventually, loggingTo, SPAN_ID, TRACE_ID, TRACED } from '../exporters/support.js';
import { issueCertificate } from '../support/certificate.js';
import { parseLines, runScript, scratchDirectory, startProgram } from '../support/child.js';
import { freePort } from './free-port.js';

const PROPERTIES = 'protocol-version syslogfacility-text syslogseverity-text hostname app-name structured-data msg';

/** rsyslogd on loopback, writing the fields that it has parsed as JSON lines. Over TLS it wants a client certificate. */
async function startRsyslog(scheme) {
  const file = (
    (directory) => (name) =>
      join(directory, name)
  )(scratchDirectory());
  const port = await freePort();
  const { cert, key } = issueCertificate('rsyslog');
  const client = issueCertificate('client');
  const tlsModule = 'StreamDriver.Name="gtls" StreamDriver.Mode="1" StreamDriver.AuthMode="x509/certvalid"';
  const module = scheme === 'udp' ? 'imudp' : 'imtcp';
  const fields = PROPERTIES.split(' ').map((name) => `property(name="${name}" outname="${name}" format="jsonf")`);
  const config = `
    global(defaultNetstreamDriverCAFile="${file('ca')}" defaultNetstreamDriverCertFile="${file('cert')}"
           defaultNetstreamDriverKeyFile="${file('key')}" processInternalMessages="on")
    module(load="${module}" ${scheme === 'tls' ? tlsModule : ''})
    template(name="fields" type="list" option.jsonf="on") { ${fields.join(' ')} }
    ruleset(name="remote") { action(type="omfile" file="${file('out')}" template="fields") }
    input(type="${module}" address="127.0.0.1" port="${port}" ruleset="remote")
    action(type="omfile" file="${file('own')}")`;
  for (const [name, text] of Object.entries({ cert, key, ca: client.cert, config })) writeFileSync(file(name), text);
  const start = async () => {
    rmSync(file('own'), { force: true });
    const program = startProgram('rsyslogd', ['-n', '-f', file('config'), '-i', file('pid')]);
    const isUp = eventually(() => expect(readFileSync(file('own'), 'utf8')).toContain('start'));
    await Promise.race([isUp, program.ended.then(({ stderr }) => expect.fail(stderr))]);
    return program;
  };
  const received = (count) =>
    eventually(() => {
      const lines = existsSync(file('out')) ? parseLines(readFileSync(file('out'), 'utf8')) : [];
      expect(lines).toHaveLength(count);
      return lines;
    });
  const options = { url: `${scheme}://127.0.0.1:${port}`, tls: scheme === 'tls' ? { ca: cert, ...client } : undefined };
  return { options, received, start, program: await start() };
}

describe.each([
  ['udp', undefined],
  ['tcp', 'octet-counting'],
  ['tcp', 'newline'],
  ['tls', 'octet-counting'],
])('rsyslog over %s (%s)', (scheme, framing) => {
  test('parses every field, of a record that had to be cut too', async () => {
    const { options, received } = await startRsyslog(scheme);
    const { log } = loggingTo(syslogExporter({ ...options, framing, facility: 'local3', hostname: 'web-1' }));
    log.emit({ body: '語\n<0>1 "]\\', severityNumber: 13, context: TRACED });
    log.fatal('x'.repeat(100_000));
    await log.flush();
    const [first, second] = await received(2);
    expect(first).toMatchObject({
      'protocol-version': '1',
      'syslogfacility-text': 'local3',
      'syslogseverity-text': 'warning',
      hostname: 'web-1',
      'app-name': 'shop',
      'structured-data': `[opentelemetry trace_id="${TRACE_ID}" span_id="${SPAN_ID}" trace_flags="01"]`,
    });
    expect(JSON.parse(first.msg).msg).toBe('語\n<0>1 "]\\');
    expect(second['syslogseverity-text']).toBe('crit');
    expect(JSON.parse(second.msg).msg).toMatch(/^x+\.\.\.\[truncated\]$/);
  });

  test('gets what was logged while it restarted', async () => {
    const { options, received, program, start } = await startRsyslog(scheme);
    const { log, stats } = loggingTo(syslogExporter({ ...options, framing }), { shutdownTimeoutMs: 500 });
    log.info('before');
    await received(1);
    program.child.kill();
    await program.ended;
    log.info('during');
    await log.flush();
    expect(stats().queued).toBe(1);
    await start();
    expect((await received(2)).map(({ msg }) => JSON.parse(msg).msg)).toEqual(['before', 'during']);
  });

  test.each(['', 'process.exit()'])('gets a burst from a process that ends with "%s"', async (ending) => {
    const { options, received } = await startRsyslog(scheme);
    const count = scheme === 'udp' ? 100 : 5000;
    const ran = await runScript(`
      import { createLogger } from 'spanlog'; import { syslogExporter } from 'spanlog/destinations';
      const exporters = [syslogExporter(${JSON.stringify({ ...options, framing })})];
      const log = createLogger({ exporters, shutdownTimeoutMs: 20000 });
      for (let n = 0; n < ${count}; n++) log.info('record', { n });
      ${ending}`);
    expect(ran).toMatchObject({ code: 0, stderr: '' });
    expect(new Set((await received(count)).map(({ msg }) => JSON.parse(msg).n)).size).toBe(count);
  });
});
