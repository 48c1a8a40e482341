// The flags of a pipe or terminal belong to all processes that share it.
import { builtIn } from './built-in.js';
import { fs, statusOf } from './file-system.js';

/** The part of a standard stream that sets or clears `O_NONBLOCK`. Bun's streams have none. */
type Handle = { setBlocking?(isBlocking: boolean): void };

const O_NONBLOCK = 0o4000;

export function isPipe(fd: number): boolean {
  try {
    const status = statusOf(fd);
    return process.platform !== 'win32' && (status.isFIFO() || status.isSocket());
  } catch {
    return false;
  }
}

function handleOf(stream: object): Handle | undefined {
  return (stream as { _handle?: Handle | null })._handle ?? undefined;
}

/** On Bun: the pipes that we have written to, until they are restored. */
let bunPipes: Set<number> | 'restored' = new Set();

/** Bun leaves a pipe non-blocking even at a normal end. It clears the flag for a child, also one that cannot start. */
export function restoreBunPipes(): void {
  const pipes = bunPipes;
  bunPipes = 'restored';
  if (pipes === 'restored' || pipes.size === 0) return;
  try {
    const stdio = [0, 1, 2].map((fd) => (pipes.has(fd) ? 'inherit' : 'ignore'));
    builtIn('child_process').spawnSync('/dev/null', { stdio });
  } catch {
    // They stay as Bun leaves them.
  }
}

/** Leaves the terminal cooked and the pipes blocking, as the next command expects them. */
export function restoreStdio(): void {
  restoreBunPipes();
  for (const [fd, name] of (['stdin', 'stdout', 'stderr'] as const).entries()) {
    try {
      // Asking for a stream opens it, and a background job must not touch the terminal.
      if (isPipe(fd) && !process.versions.bun) handleOf(process[name])?.setBlocking?.(true);
      else if (name === 'stdin' && statusOf(fd).isCharacterDevice() && process.stdin.isRaw)
        process.stdin.setRawMode(false);
    } catch {
      // It is closed.
    }
  }
}

const flagFiles: (number | undefined)[] = [];
const flagText = /* @__PURE__ */ new Uint8Array(64);

/** Only Linux tells. Elsewhere a pipe is taken to be as Node left it. */
function isBlocking(fd: number): boolean {
  try {
    flagFiles[fd] ??= process.platform === 'linux' ? fs.openSync(`/proc/self/fdinfo/${fd}`, 'r') : -1;
    if (flagFiles[fd] < 0) return false;
    const text = String.fromCharCode(...flagText.subarray(0, fs.readSync(flagFiles[fd], flagText, 0, 64, 0)));
    return (Number.parseInt(/flags:\s*(\d+)/.exec(text)?.[1] ?? '4000', 8) & O_NONBLOCK) === 0;
  } catch {
    flagFiles[fd] = -1;
    return false;
  }
}

/**
 * `writeSync` that fails with EAGAIN in place of waiting for the reader. Node makes a pipe non-blocking once, but a
 * child process that inherits it undoes that, and others may then rely on it.
 */
export function writeToPipe(fd: number, stream: object, bytes: Uint8Array, length: number): number {
  if (process.versions.bun && bunPipes !== 'restored') {
    bunPipes.add(fd);
    // A new stream sets the flag. Clearing it again takes too long to do for each write.
    if (isBlocking(fd)) new (builtIn('tty').WriteStream)(fd);
  }
  const handle = handleOf(stream);
  if (!handle?.setBlocking || !isBlocking(fd)) return fs.writeSync(fd, bytes, 0, length);
  handle.setBlocking(false);
  try {
    return fs.writeSync(fd, bytes, 0, length);
  } finally {
    handle.setBlocking(true);
  }
}
