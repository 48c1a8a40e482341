import { spawn } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { isatty } from 'node:tty';
import { failure } from '../output.js';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT', 'SIGUSR2'] as const;
/** A terminal sends these to the command too, and many programs take a second one for an order to quit at once. */
const FROM_KEYBOARD = new Set(['SIGINT', 'SIGQUIT']);
/** How far apart a key's signal may reach this process, its witness and, through `npx`, this process again. */
const SAME_KEY_MS = 200;
const WITNESSED = 9;
/** A runner such as nodemon ends at a signal before the services that it started have sent their last records. */
const LINGER_MS = 500;

/** The user's own values of these win. */
const DEFAULTS = {
  OTEL_EXPORTER_OTLP_PROTOCOL: 'http/protobuf',
  OTEL_BLRP_SCHEDULE_DELAY: '100',
  OTEL_BSP_SCHEDULE_DELAY: '200',
  // The receiver prints the records.
  LOG_CONSOLE: 'false',
};
/** What would send a signal elsewhere, or bring another backend's keys here. */
const FOR_ANOTHER_BACKEND = /^OTEL_EXPORTER_OTLP_((LOGS|TRACES|METRICS)_)?(ENDPOINT|HEADERS|CERTIFICATE|CLIENT_\w+)$/;

/** How the command ended. */
export type Ending = number | NodeJS.Signals;

function environment(endpoint: string): NodeJS.ProcessEnv {
  const inherited = Object.entries(process.env).filter(([name]) => !FOR_ANOTHER_BACKEND.test(name));
  return {
    ...DEFAULTS,
    ...Object.fromEntries(inherited),
    OTEL_EXPORTER_OTLP_ENDPOINT: endpoint,
    OTEL_LOGS_EXPORTER: 'otlp',
    OTEL_TRACES_EXPORTER: 'otlp',
  };
}

/**
 * Node does not say who sent a signal. A shell that waits beside the command gets the keyboard's too, but not one that
 * `kill` sent to this process. Gives a test of whether a signal that has just come is the keyboard's.
 */
function watchKeyboard(): () => Promise<boolean> {
  // Where there can be no witness, each signal counts as the keyboard's.
  let pressedAt = process.platform === 'win32' ? Infinity : -Infinity;
  const watch = (): void => {
    const script = `trap 'exit ${WITNESSED}' INT QUIT; read line`;
    const witness = spawn('/bin/sh', ['-c', script], { stdio: ['pipe', 'ignore', 'ignore'] });
    witness.on('error', () => {
      pressedAt = Infinity;
    });
    witness.on('exit', (code, signal) => {
      const isKey = code === WITNESSED || FROM_KEYBOARD.has(signal ?? '');
      pressedAt = isKey ? performance.now() : Infinity;
      if (isKey) watch();
    });
  };
  if (pressedAt < 0) watch();
  return async () => {
    const now = performance.now();
    await sleep(SAME_KEY_MS);
    // A busy turn may have held back the news of the witness.
    await sleep(1);
    return pressedAt > now - SAME_KEY_MS;
  };
}

/** Runs the command with OTel's variables pointing at `endpoint`, and passes signals on to it. */
export function runCommand([program = '', ...args]: readonly string[], endpoint: string): Promise<Ending> {
  const wasKeyboard = [0, 1, 2].some(isatty) ? watchKeyboard() : undefined;
  const options = { stdio: 'inherit', env: environment(endpoint) } as const;
  const quoted = (word: string): string => (/[\s"&|<>^]|^$/.test(word) ? `"${word.replaceAll('"', '""')}"` : word);
  // On Windows `npm` and its like are batch files, which only the shell can start.
  const child =
    process.platform === 'win32'
      ? spawn([program, ...args].map(quoted).join(' '), { ...options, shell: true })
      : spawn(program, args, options);
  let lingerMs = 0;
  for (const signal of SIGNALS) {
    process.on(signal, async () => {
      lingerMs = LINGER_MS;
      if (!(FROM_KEYBOARD.has(signal) && (await wasKeyboard?.()))) child.kill(signal);
    });
  }
  process.on('exit', () => child.kill());
  return new Promise((resolve) => {
    child.on('exit', (code, signal) => setTimeout(resolve, lingerMs, signal ?? code ?? 1));
    child.on('error', (error: NodeJS.ErrnoException) => {
      failure(`cannot run ${program}`, error);
      resolve(error.code === 'ENOENT' ? 127 : 126);
    });
  });
}

/** Resolves when the user stops a receiver that runs no command. */
export function stopped(): Promise<Ending> {
  return new Promise((resolve) => {
    for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => resolve(0));
  });
}

/** Ends this process in the same way, so that a shell sees what it would have seen of the command. */
export function endAs(ending: Ending): void {
  if (typeof ending === 'number') process.exit(ending);
  process.removeAllListeners(ending);
  process.kill(process.pid, ending);
  // Node ignores some signals, such as SIGPIPE.
  setTimeout(() => process.exit(1), 100);
}
