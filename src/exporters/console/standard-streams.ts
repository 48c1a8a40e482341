import { runBlocking } from '../../delivery/blocking.js';
import { ManagedExporter } from '../../delivery/managed-exporter.js';
import { formatFor, showsResource } from '../../formats/by-name.js';
import type { Format } from '../../formats/format.js';
import { builtIn } from '../../platform/built-in.js';
import { statusOf } from '../../platform/file-system.js';
import { readEnv } from '../../platform/runtime.js';
import { sharedState } from '../../platform/shared-state.js';
import { SEVERITY } from '../../record/levels.js';
import type { LogRecord } from '../../record/log-record.js';
import { debuggerState, showInDebugger, watchDebugger } from './debugger.js';
import { type ConsoleOptions, requestedFormat } from './options.js';
import { StandardStream } from './standard-stream.js';
import { TextStreamExporter } from './text-stream.js';

/** These platforms freeze the process as soon as a handler has answered. */
const SERVERLESS_VARIABLES = ['AWS_LAMBDA_FUNCTION_NAME', 'FUNCTION_TARGET', 'FUNCTIONS_WORKER_RUNTIME', 'VERCEL'];

/** `isReserved` is set when stdout carries a protocol, as for an MCP server; the console then uses stderr. */
export const stdoutState: { isReserved: boolean } = sharedState('stdout', () => ({ isReserved: false }));

interface Settings {
  readonly format: Format;
  readonly showsResource: boolean;
  readonly isSync: boolean;
}

/** `node:tty` brings streams and sockets along, which takes milliseconds, so pipes and files are told apart first. */
function isTerminalAt(fd: number): boolean {
  try {
    return statusOf(fd).isCharacterDevice() && builtIn('tty').isatty(fd);
  } catch {
    return false;
  }
}

function settingsFor(fd: 1 | 2, options: ConsoleOptions): Settings {
  const isTerminal = isTerminalAt(fd);
  const columns = (): number | undefined => (isTerminal ? process[fd === 1 ? 'stdout' : 'stderr'].columns : undefined);
  const format = requestedFormat(options) ?? (isTerminal ? 'pretty' : 'json');
  return {
    format: formatFor({ ...options, format }, { isTerminal, columns }),
    showsResource: showsResource({ ...options, format }),
    isSync: options.sync ?? (isTerminal || SERVERLESS_VARIABLES.some(readEnv)),
  };
}

class StandardStreamsExporter extends ManagedExporter {
  override readonly followsRuntimeRules: boolean = true;
  readonly readsOnlyServiceName: boolean;
  private readonly settings: Readonly<Record<1 | 2, Settings>>;
  private readonly stderrFrom: number;
  /** Each is opened for its first record. */
  private stdout: StandardStream | undefined;
  private stderr: StandardStream | undefined;

  constructor(private readonly options: ConsoleOptions) {
    super(options.name ?? 'console');
    this.settings = { 1: settingsFor(1, options), 2: settingsFor(2, options) };
    this.readsOnlyServiceName = !(this.settings[1].showsResource || this.settings[2].showsResource);
    this.stderrFrom = options.stream === 'stderr' ? 0 : options.stream === 'split' ? SEVERITY.warn : Infinity;
  }

  protected get queued(): number {
    return this.streams.reduce((sum, { direct }) => sum + direct.queued, 0);
  }

  protected receive(record: LogRecord): void {
    const { severity } = record;
    if (debuggerState.console !== undefined) showInDebugger(record, debuggerState.console);
    if (severity < this.stderrFrom && !stdoutState.isReserved) {
      this.stdout ??= this.open(1);
      this.stdout.append(record);
      return;
    }
    // An error may be the last that the process can write, so what led to it goes out too.
    if (severity >= SEVERITY.error && this.stdout?.direct.queued) this.stdout.direct.flush();
    this.stderr ??= this.open(2);
    this.stderr.append(record);
  }

  async drain(deadline: number): Promise<void> {
    await Promise.all(this.streams.map((stream) => stream.drain(deadline)));
  }

  protected release(deadline: number): void {
    runBlocking(this.streams.map((stream) => stream.drainBlocking(deadline)));
    for (const { direct } of this.streams) direct.isSync = true;
  }

  private get streams(): StandardStream[] {
    return [this.stdout, this.stderr].filter((stream) => stream !== undefined);
  }

  private open(fd: 1 | 2): StandardStream {
    const { format, isSync } = this.settings[fd];
    const stream = new StandardStream(this, fd, format, this.options.sync === true);
    stream.direct.isSync = isSync || this.isClosed;
    return stream;
  }
}

/** A Windows console reads raw bytes in its legacy code page; Node's stream converts for it. */
class WindowsConsoleExporter extends TextStreamExporter {
  protected override receive(record: LogRecord): void {
    if (debuggerState.console !== undefined) showInDebugger(record, debuggerState.console);
    super.receive(record);
  }
}

/** The exporter for the runtime's own console. */
export function standardStreamsExporter(options: ConsoleOptions): ManagedExporter {
  watchDebugger();
  const name = options.stream === 'stderr' ? 'stderr' : 'stdout';
  if (process.platform === 'win32' && process[name].isTTY) return new WindowsConsoleExporter(options, process[name]);
  return new StandardStreamsExporter(options);
}
