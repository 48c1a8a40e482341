import { cpSync, mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { PROJECT, startProgram } from './child.js';

/** Starts the demo from a copy in the scratch project, where `spanlog` is the build under test. */
export function startDemo(env: NodeJS.ProcessEnv = {}, args: string[] = []) {
  const copy = mkdtempSync(join(PROJECT, 'demo-'));
  cpSync('examples/demo', copy, { recursive: true });
  return startProgram(process.execPath, [join(copy, 'run.js'), ...args], { env, cwd: copy });
}
