// Runs orders.js under `spanlog dev`, and then draws the trace of the order that failed.
// With --open, orders keep coming and the page stays up. With an OTLP endpoint in the environment, records go there.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const command = join(createRequire(import.meta.url).resolve('spanlog/package.json'), '../dist/command/cli.js');
const orders = [process.execPath, fileURLToPath(new URL('orders.js', import.meta.url))];
const hasEndpoint = process.env.OTEL_EXPORTER_OTLP_ENDPOINT || process.env.OTEL_EXPORTER_OTLP_LOGS_ENDPOINT;

async function spanlog(args, variables) {
  const child = spawn(process.execPath, [command, ...args], {
    stdio: 'inherit',
    env: { ...process.env, ...variables },
  });
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => child.kill(signal));
  const [code] = await once(child, 'exit');
  process.exitCode = code ?? 0;
  return code === 0;
}

// The receiver prints no records: either the services do, or the link is to stay in sight.
const dev = ['dev', '--port', '0', '--level', 'silent'];

if (process.argv.includes('--open')) {
  console.log('Orders keep coming until Ctrl-C. Open the link, or try `npx spanlog errors` in another terminal.');
  await spanlog([...dev, '--', ...orders, '--steady'], { LOG_CONSOLE: 'false' });
} else if (hasEndpoint || process.argv.includes('--steady')) {
  await import('./orders.js');
} else {
  const store = mkdtempSync(join(tmpdir(), 'spanlog-demo-'));
  process.on('exit', () => rmSync(store, { recursive: true }));
  if (await spanlog([...dev, '--dir', store, '--', ...orders], { LOG_CONSOLE: 'true' })) {
    const { traceId } = JSON.parse(
      execFileSync(process.execPath, [command, 'errors', '--json', '--limit', '1', store]),
    );
    console.log(
      `\n== The failed order across all three services, as \`spanlog trace ${traceId.slice(0, 8)}\` draws it.\n`,
    );
    await spanlog(['trace', traceId, store]);
    console.log('\n== For the same in a browser: npm run demo -- --open');
  }
}
