import { fstatSync, statSync } from 'node:fs';
import { access, constants, readdir, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { wildcard } from '../../options/wildcard.js';
import { failure, notice } from '../output.js';

/** The directory in which `spanlog dev` keeps what it receives. */
export const STORE = '.spanlog';

const PATIENCE_MS = 500;

function firstOnStdin(): Promise<'data' | 'end' | 'silence'> {
  return new Promise((resolve) => {
    const settle = (outcome: 'data' | 'end' | 'silence'): void => {
      clearTimeout(timer);
      process.stdin.off('readable', look);
      resolve(outcome);
    };
    const look = (): void => settle(process.stdin.readableLength > 0 ? 'data' : 'end');
    const timer = setTimeout(settle, PATIENCE_MS, 'silence');
    process.stdin.on('readable', look);
  });
}

/**
 * What a report reads when no file is named: stdin if something is piped or redirected to it, and else the store.
 * A program that runs the command, such as a coding agent, gives it a socket as stdin and may never use or close it.
 */
export async function defaultInput(): Promise<string> {
  const stdin = fstatSync(0);
  if (process.stdin.isTTY || stdin.isCharacterDevice()) return STORE;
  if (stdin.isFile() || !statSync(STORE, { throwIfNoEntry: false })?.isDirectory()) return '-';
  const first = await firstOnStdin();
  if (first === 'data') return '-';
  if (stdin.isFIFO()) {
    notice(`${first === 'end' ? 'stdin is empty' : 'waiting for stdin'}; to read the store, name ${STORE}`);
    return '-';
  }
  if (first === 'silence') notice(`reading ${STORE}, since stdin is silent; to wait for stdin, name -`);
  process.stdin.destroy();
  return STORE;
}

/** Whether a file's name has a `*`. The shell leaves it when it is quoted, and on Windows. */
export function isPattern(path: string): boolean {
  return basename(path).includes('*');
}

/** A directory's own files, and links to files. Hidden ones, such as the store's .gitignore, are no logs. */
async function filesIn(directory: string): Promise<string[]> {
  const names = (await readdir(directory)).filter((name) => !name.startsWith('.'));
  const paths = names.sort().map((name) => join(directory, name));
  const found = await Promise.all(paths.map((path) => stat(path).catch(() => undefined)));
  return paths.filter((_, at) => found[at]?.isFile());
}

/** The files that `path` names just now. */
export async function filesAt(path: string): Promise<string[]> {
  if (!isPattern(path)) {
    await access(path, constants.R_OK);
    return (await stat(path)).isDirectory() ? filesIn(path) : [path];
  }
  const fits = wildcard(basename(path));
  const entries = await readdir(dirname(path), { withFileTypes: true });
  const names = entries.filter((entry) => !entry.isDirectory() && fits(entry.name)).map(({ name }) => name);
  if (names.length === 0) throw new Error('no file matches');
  return names.sort().map((name) => join(dirname(path), name));
}

/** The inputs that `paths` name. If one cannot be read it says so and gives none, before anything is printed. */
export async function inputsAt(paths: readonly string[]): Promise<string[]> {
  const inputs: string[] = [];
  let isComplete = true;
  for (const path of paths) {
    try {
      const files = path === '-' ? [path] : await filesAt(path);
      if (files.length === 0) notice(`${path} holds no files`);
      for (const file of files) inputs.push(file);
    } catch (thrown) {
      const lacksStore = path === STORE && (thrown as NodeJS.ErrnoException).code === 'ENOENT';
      failure(`cannot read ${path}`, lacksStore ? 'there is no store here; name a file, or pipe logs in' : thrown);
      isComplete = false;
    }
  }
  return isComplete ? [...new Set(inputs)] : [];
}
