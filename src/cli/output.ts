import { once } from 'node:events';
import type { Display } from '../formats/pretty/index.js';
import { writeDiagnostic } from '../platform/runtime.js';
import { oneLine, reasonOf } from '../platform/warn.js';

const PLAIN_REASONS: Record<string, string> = {
  ENOENT: 'no such file',
  EACCES: 'permission denied',
};

/** The command's own stdout. */
export const STDOUT: Display = { isTerminal: process.stdout.isTTY === true, columns: () => process.stdout.columns };

/** Writes to stdout, and waits while its reader is behind. */
export async function print(text: string): Promise<void> {
  if (text !== '' && !process.stdout.write(text)) await once(process.stdout, 'drain');
}

/** Tells of something on stderr. */
export function notice(message: string): void {
  writeDiagnostic(oneLine(message));
}

/** Tells of something on stderr and makes the exit code 1. The command goes on. */
export function failure(what: string, thrown: unknown): void {
  notice(`${what}: ${PLAIN_REASONS[String((thrown as { code?: unknown }).code)] ?? reasonOf(thrown)}`);
  process.exitCode = 1;
}

/** Ends the process when stdout breaks: quietly if its reader has left, as `head` does. */
export function endWithOutput(): void {
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') failure('cannot write', error);
    process.exit();
  });
}
