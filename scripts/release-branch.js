// npm run release-branch [-- tarball]: commits the packed package to the branch `release`, without touching the work tree.
// pnpm and Bun do not build a git dependency, so only a commit that is built already installs under every manager.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const scratch = mkdtempSync(join(tmpdir(), 'spanlog-release-'));
const tree = join(scratch, 'package');
const env = { ...process.env, GIT_INDEX_FILE: join(scratch, 'index') };
const run = (command, ...args) => execFileSync(command, args, { env, encoding: 'utf8' }).trim();
const pack = () => join(scratch, run('npm', 'pack', '--silent', '--pack-destination', scratch).split('\n').at(-1));

try {
  run('tar', '-xzf', process.argv[2] ?? pack(), '-C', scratch);
  const { scripts, devDependencies, ...manifest } = JSON.parse(readFileSync(join(tree, 'package.json'), 'utf8'));
  writeFileSync(join(tree, 'package.json'), `${JSON.stringify(manifest, null, 2)}\n`);
  run('git', `--work-tree=${tree}`, 'add', '--all', '--force');
  const previous = run('git', 'for-each-ref', '--format=%(objectname)', 'refs/heads/release');
  const message = `Build ${manifest.version} from ${run('git', 'rev-parse', '--short', 'HEAD')}`;
  const commit = run(
    'git',
    'commit-tree',
    run('git', 'write-tree'),
    '-m',
    message,
    ...(previous ? ['-p', previous] : []),
  );
  run('git', 'update-ref', 'refs/heads/release', commit);
  console.log(`${message}: the branch "release" is at ${commit}`);
} finally {
  rmSync(scratch, { recursive: true });
}
