// An exporter or processor may log or call an instrumented library. Its work is marked, so that neither can loop.
import { type Context, createContextKey, ROOT_CONTEXT } from '@opentelemetry/api';
import { context } from './active.js';
import { withoutSpans } from './tracers.js';

const OUTPUT_WORK: symbol = /* @__PURE__ */ createContextKey('spanlog output work');
const SUPPRESS_TRACING: symbol = /* @__PURE__ */ createContextKey('OpenTelemetry SDK Context Key SUPPRESS_TRACING');

/** What a processor logs goes through the processors once more, and no further. */
const MAX_DEPTH = 2;
/** What work left running may be the application's, such as a shared socket, so only a longer chain counts as a loop. */
const MAX_DEPTH_OF_LEFTOVERS = 3;

/** The work on the stack. It needs no context manager. */
let running: OutputWork | undefined;

/** Suppresses tracing while the work lasts. A socket that the work opened keeps this context for good. */
class WorkContext implements Context {
  constructor(
    private readonly parent: Context,
    private readonly work: OutputWork,
    private readonly suppresses = true,
  ) {}

  getValue(key: symbol): unknown {
    if (key === OUTPUT_WORK) return this.work;
    return (key === SUPPRESS_TRACING && this.suppresses && !this.work.isOver) || this.parent.getValue(key);
  }

  setValue(key: symbol, value: unknown): Context {
    return new WorkContext(this.parent.setValue(key, value), this.work, this.suppresses);
  }

  deleteValue(key: symbol): Context {
    return new WorkContext(this.parent.deleteValue(key), this.work, this.suppresses && key !== SUPPRESS_TRACING);
  }
}

/** One export, or one pass through the processors. */
export class OutputWork {
  /** 1 for work on the application's records, and one more for each record that such work has logged in turn. */
  readonly depth: number;
  private openParts = 0;

  constructor(
    readonly isExport: boolean,
    depthOfRecords = 0,
  ) {
    this.depth = depthOfRecords + 1;
  }

  get isOver(): boolean {
    return this.openParts === 0;
  }

  /** Whether what it logs now is taken to be part of a loop. */
  get isLooping(): boolean {
    return this.depth >= (this.isOver ? MAX_DEPTH_OF_LEFTOVERS : MAX_DEPTH);
  }

  /** The work lasts until the function that this returns is called. */
  prolong(): () => void {
    this.openParts++;
    return () => void this.openParts--;
  }

  /** The work lasts until `task` returns, and until a promise that it returns has settled. */
  run<Result>(parent: Context, task: () => Result): Result {
    const outer = running;
    const end = this.prolong();
    running = this;
    try {
      const result = context.with(new WorkContext(parent, this), task);
      if (result instanceof Promise) {
        const settled = this.prolong();
        result.then(settled, settled);
      }
      return result;
    } finally {
      running = outer;
      end();
    }
  }
}

/** Runs `task` as an exporter's work, which belongs to no request that happened to log. */
export function asExport<Result>(task: () => Result): Result {
  return new OutputWork(true).run(ROOT_CONTEXT, () => withoutSpans(task));
}

/** The work that the code running in `active` is part of, or was left running by. */
export function outputWorkOf(active: Context): OutputWork | undefined {
  return running ?? (active.getValue(OUTPUT_WORK) as OutputWork | undefined);
}

export function isTracingSuppressed(active: Context): boolean {
  return active.getValue(SUPPRESS_TRACING) === true;
}
