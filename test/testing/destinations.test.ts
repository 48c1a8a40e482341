import { once } from 'node:events';
import { createServer } from 'node:net';
import { cloudwatchExporter } from 'spanlog/cloudwatch';
import { syslogExporter, webhookExporter } from 'spanlog/destinations';
import { exporterConformance } from 'spanlog/testing';
import { describe, onTestFinished, test, vi } from 'vitest';
import { CHATS, startChat } from '../exporters/chat-services.js';
import { AWS_ENV } from '../exporters/support.js';
import { startServer } from '../support/receiver.js';

function overHttp(exporterFor) {
  const answering = (status) => startServer((_, response) => response.writeHead(status).end('{}'));
  return {
    async create() {
      const { url, requests } = await answering(200);
      return { exporter: exporterFor(url), received: () => requests.map(({ body }) => String(body)) };
    },
    createRefused: async () => exporterFor((await answering(400)).url),
  };
}

const chat = (name) => ({
  async create() {
    const { exporter, messages } = await startChat(name);
    return { exporter: exporter(), received: () => messages.map((message) => JSON.stringify(message)) };
  },
  createRefused: async () => (await startChat(name, [[400]])).exporter(),
});

const SUBJECTS = {
  ...Object.fromEntries(CHATS.map((name) => [name, chat(name)])),
  webhook: overHttp((url) => webhookExporter({ url })),
  cloudwatch: overHttp((url) => {
    for (const [name, value] of Object.entries(AWS_ENV)) vi.stubEnv(name, value);
    return cloudwatchExporter({ url, group: 'g', stream: 's' });
  }),
  syslog: {
    async create() {
      let text = '';
      const server = createServer((socket) => socket.on('error', () => {}).on('data', (chunk) => (text += chunk)));
      await once(server.listen(0, '127.0.0.1'), 'listening');
      onTestFinished(() => void server.close());
      const exporter = syslogExporter({ url: `tcp://127.0.0.1:${server.address().port}`, framing: 'newline' });
      return { exporter, received: () => text.split('\n') };
    },
  },
};

/** The chat exporters share their queue, so Discord, whose rate limit is the mildest, sits out the pauses for all. */
const isSlow = (subject, check) => CHATS.includes(subject) && subject !== 'discord' && check.includes('overlapping');

describe.each(Object.entries(SUBJECTS))('%s', (subject, options) => {
  const checks = exporterConformance({ ...options, timeoutMs: 15_000 });
  for (const { name, run } of checks) if (!isSlow(subject, name)) test(name, run);
});
