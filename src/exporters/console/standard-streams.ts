import { writeSync } from 'node:fs';
import { BufferedOutput } from '../../delivery/buffered-output.js';
import { ManagedExporter } from '../../delivery/managed-exporter.js';
import { formatFor } from '../../formats/by-name.js';
import { builtIn } from '../../platform/built-in.js';
import { readEnv } from '../../platform/runtime.js';
import { sharedState } from '../../platform/shared-state.js';
import { SEVERITY } from '../../record/levels.js';
import type { LogRecord } from '../../record/log-record.js';
import { type ConsoleOptions, requestedFormat } from './options.js';
import { TextStreamExporter } from './text-stream.js';

/** These platforms freeze the process as soon as a handler has answered. */
const SERVERLESS_VARIABLES = ['AWS_LAMBDA_FUNCTION_NAME', 'FUNCTION_TARGET', 'FUNCTIONS_WORKER_RUNTIME', 'VERCEL'];

/** `isReserved` is set when stdout carries a protocol, as for an MCP server; the console then uses stderr. */
export const stdoutState: { isReserved: boolean } = sharedState('stdout', () => ({ isReserved: false }));

/** Writes to descriptors 1 and 2 directly, which is faster than Node's streams and works during exit. */
class StandardStreamsExporter extends ManagedExporter {
  override readonly followsRuntimeRules: boolean = true;
  private readonly stdout: BufferedOutput;
  private readonly stderr: BufferedOutput;
  private readonly stderrFrom: number;

  constructor(options: ConsoleOptions) {
    super(options.name ?? 'console');
    this.stdout = this.outputTo(1, options);
    this.stderr = this.outputTo(2, options);
    this.stderrFrom = options.stream === 'stderr' ? 0 : options.stream === 'split' ? SEVERITY.warn : Infinity;
  }

  protected get queued(): number {
    return this.stdout.queued + this.stderr.queued;
  }

  protected receive(record: LogRecord): void {
    (record.severity >= this.stderrFrom || stdoutState.isReserved ? this.stderr : this.stdout).append(record);
  }

  async drain(deadline: number): Promise<void> {
    await Promise.all([this.stdout.drain(deadline), this.stderr.drain(deadline)]);
  }

  drainSync(deadline: number): void {
    this.stdout.drainSync(deadline);
    this.stderr.drainSync(deadline);
  }

  protected release(deadline: number): void {
    this.drainSync(deadline);
    this.stdout.isSync = true;
    this.stderr.isSync = true;
  }

  private outputTo(fd: 1 | 2, options: ConsoleOptions): BufferedOutput {
    const isTerminal = builtIn('tty').isatty(fd);
    const columns = (): number | undefined =>
      isTerminal ? process[fd === 1 ? 'stdout' : 'stderr'].columns : undefined;
    const format = requestedFormat(options) ?? (isTerminal ? 'pretty' : 'json');
    const target = { write: (bytes: Uint8Array): number => writeSync(fd, bytes) };
    const output = new BufferedOutput(this, formatFor({ ...options, format }, { isTerminal, columns }), target);
    output.isSync = options.sync ?? (isTerminal || SERVERLESS_VARIABLES.some(readEnv));
    return output;
  }
}

/** The exporter for the runtime's own console. */
export function standardStreamsExporter(options: ConsoleOptions): ManagedExporter {
  // A Windows console reads raw bytes in its legacy code page; Node's stream converts for it.
  const name = options.stream === 'stderr' ? 'stderr' : 'stdout';
  if (process.platform === 'win32' && process[name].isTTY) return new TextStreamExporter(options, process[name]);
  return new StandardStreamsExporter(options);
}
