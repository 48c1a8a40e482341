import { spawn } from 'node:child_process';
import { isatty } from 'node:tty';
import { failure } from '../output.js';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT', 'SIGUSR2'] as const;
/** A terminal sends these to the command too, and many programs take a second one for an order to quit at once. */
const FROM_KEYBOARD = new Set(['SIGINT', 'SIGQUIT']);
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

/** Runs the command with OTel's variables pointing at `endpoint`, and passes signals on to it. */
export function runCommand([program = '', ...args]: readonly string[], endpoint: string): Promise<Ending> {
  const options = { stdio: 'inherit', env: environment(endpoint) } as const;
  const quoted = (word: string): string => (/[\s"&|<>^]|^$/.test(word) ? `"${word.replaceAll('"', '""')}"` : word);
  // On Windows `npm` and its like are batch files, which only the shell can start.
  const child =
    process.platform === 'win32'
      ? spawn([program, ...args].map(quoted).join(' '), { ...options, shell: true })
      : spawn(program, args, options);
  const hasTerminal = [0, 1, 2].some(isatty);
  let lingerMs = 0;
  for (const signal of SIGNALS) {
    process.on(signal, () => {
      lingerMs = LINGER_MS;
      if (!(hasTerminal && FROM_KEYBOARD.has(signal))) child.kill(signal);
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
