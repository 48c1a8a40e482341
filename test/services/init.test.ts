import { expect, test } from 'vitest';
import { logMany, setUp } from '../delivery/support.js';
import { saveScript, startProgram } from '../support/child.js';
import { startReceiver } from '../support/receiver.js';

test.each([
  ['SIGTERM', '', '', 143],
  ['SIGTERM', '', "import { onExit } from 'signal-exit'; onExit(() => {});", 143],
  ['SIGINT', 'handleSignals: true', '', 130],
])('process 1 of a container delivers and ends on %s %s %s', async (signal, options, prelude, code) => {
  const receiver = await startReceiver();
  const script = saveScript(`${prelude} ${setUp(options)} console.error(process.pid); ${logMany(20)}
    setInterval(() => {}, 1000); process.kill(process.pid, '${signal}');`);
  const namespace = ['--user', '--map-root-user', '--pid', '--fork', '--kill-child'];
  const ran = await startProgram('unshare', [...namespace, process.execPath, script], { env: receiver.env }).ended;
  expect(ran).toMatchObject({ code, stderr: '1\n' });
  expect(receiver.records).toHaveLength(20);
});
