// Records go straight to the descriptor, so a debugger, which sees only calls of `console`, would miss them.
import { builtIn } from '../../platform/built-in.js';
import { readEnv } from '../../platform/runtime.js';
import { sharedState } from '../../platform/shared-state.js';
import type { LogRecord } from '../../record/log-record.js';
import { type Printer, printExpandable } from './web-console.js';

interface Debugger {
  /** Prints to the debugger alone. Set once the inspector has been opened. */
  console: Printer | undefined;
  isWatched: boolean;
  /** Several exporters may get one record. */
  latest: LogRecord | undefined;
}

/** Exporters read `console` for each record, which is all that they pay without a debugger. */
export const debuggerState: Debugger = /* @__PURE__ */ sharedState('debugger', () => ({
  console: undefined,
  isWatched: false,
  latest: undefined,
}));

function look(): void {
  try {
    const inspector = builtIn('inspector');
    if (inspector.url() !== undefined) debuggerState.console = inspector.console as Printer;
  } catch {
    // Node was built without an inspector, or has no permission for it.
  }
}

/** Loading `node:inspector` takes two milliseconds, so it needs a sign: the flag, or that somebody else has loaded it. */
function mayBeOpen(): boolean {
  const loaded = (process as { moduleLoadList?: string[] }).moduleLoadList;
  return (
    /--inspect/.test(`${process.execArgv} ${readEnv('NODE_OPTIONS')}`) ||
    loaded?.includes('NativeModule inspector') === true
  );
}

/** Finds an inspector that is open now, or is opened later by `inspector.open()` or a signal. */
export function watchDebugger(): void {
  // On Bun and Deno, the inspector's console is the one that writes to stdout.
  if (debuggerState.isWatched || process.versions.bun || process.versions.deno) return;
  debuggerState.isWatched = true;
  if (mayBeOpen()) look();
  process.on('internalMessage', (message?: { cmd?: string }) => message?.cmd === 'NODE_DEBUG_ENABLED' && look());
}

/** Shows a record in the debugger's console, once. */
export function showInDebugger(record: LogRecord, printer: Printer): void {
  if (debuggerState.latest === record) return;
  debuggerState.latest = record.hold();
  printExpandable(printer, record, true);
}
