import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { homedir, tmpdir } from 'node:os';
import { join } from 'node:path';
import { TOOLS } from './tools.js';

function installTools(cache: string) {
  for (const spec of Object.values(TOOLS)) {
    const directory = join(cache, spec);
    if (existsSync(join(directory, 'complete'))) continue;
    mkdirSync(directory, { recursive: true });
    writeFileSync(join(directory, 'package.json'), '{ "private": true }');
    execFileSync('npm', ['install', '--loglevel=error', spec], { cwd: directory, stdio: 'inherit' });
    writeFileSync(join(directory, 'complete'), '');
  }
}

/** Packs the package as it would be published, and installs the other runtimes outside the tree. */
export default function pack() {
  const cache = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'spanlog/tools');
  installTools(cache);
  const directory = mkdtempSync(join(tmpdir(), 'spanlog-compat-'));
  const printed = execFileSync('npm', ['pack', '--silent', '--pack-destination', directory], { encoding: 'utf8' });
  process.env.SPANLOG_TOOLS = cache;
  process.env.SPANLOG_TARBALL = join(directory, printed.trim().split('\n').at(-1) as string);
  return () => rm(directory, { recursive: true, force: true });
}
