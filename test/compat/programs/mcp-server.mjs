import { createServer } from 'node:http';
import { getRequestListener } from '@hono/node-server';
import { createMcpHandler, McpServer, ProtocolError } from '@modelcontextprotocol/server';
import { serveStdio } from '@modelcontextprotocol/server/stdio';
import { configure } from 'spanlog';
import { requestLogger } from 'spanlog/mcp';
import { z } from 'zod';

const [transport, options = '{}'] = process.argv.slice(2);
const log = configure();
const logged = requestLogger(log, JSON.parse(options));

function makeServer() {
  const server = new McpServer({ name: 'users', version: '1.0.0' });
  server.registerTool('work', { inputSchema: z.object({ id: z.number() }) }, async ({ id }) => {
    log.debug('detail', { id, password: 'hunter2' });
    await new Promise((resolve) => setTimeout(resolve, 20));
    log.warn('trouble', { id });
    if (id < 0) throw new Error('broken');
    return { content: [] };
  });
  server.registerResource('gone', 'users://gone', {}, () => {
    throw new ProtocolError(-32002, 'Resource not found');
  });
  return logged(server);
}

if (transport === 'stdio') serveStdio(makeServer);
else {
  const server = createServer(getRequestListener((request) => handler.fetch(request)));
  const handler = createMcpHandler(makeServer);
  server.listen(0, '127.0.0.1', () => log.info('up', server.address()));
}
