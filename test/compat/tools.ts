import { execFileSync } from 'node:child_process';
import { join } from 'node:path';

/** What the suite runs the package on, from the npm registry. */
export const TOOLS = {
  node20: 'node@20.20.2',
  node22: 'node@22.23.3',
  node24: 'node@24.21.0',
  bun: 'bun@1.4.5',
  deno: 'deno@2.9.6',
  workerd: 'workerd@1.20261211.1',
  pnpm: 'pnpm@12.30.1',
  yarn1: 'yarn@1.22.22',
  yarn4: '@yarnpkg/cli-dist@4.18.1',
  hermes: 'hermes-engine-cli@0.12.0',
  playwright: 'playwright-core@1.66.1',
};

export type Tool = keyof typeof TOOLS;

/** A path inside a tool's node_modules. */
export const inTool = (tool: Tool, path: string) =>
  join(process.env.SPANLOG_TOOLS as string, TOOLS[tool], 'node_modules', path);

/** A tool's executable. */
export const executable = (tool: Tool) => inTool(tool, `.bin/${tool.replace(/\d+$/, '')}`);

/** Starts the system's Chromium through Playwright. */
export async function launchChromium() {
  const { chromium } = await import(inTool('playwright', 'playwright-core/index.mjs'));
  const executablePath = execFileSync('which', ['chromium'], { encoding: 'utf8' }).trim();
  return chromium.launch({ executablePath, args: ['--disable-quic', '--disable-background-networking'] });
}
