import { fstatSync, statSync } from 'node:fs';
import { notice } from '../output.js';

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
