// Records go straight to the descriptor, so a debugger, which sees only calls of `console`, would miss them.
import { builtIn } from '../../platform/built-in.js';
import { afterThisTurn, readEnv } from '../../platform/runtime.js';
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

function isInspectorLoaded(): boolean {
  return (process as { moduleLoadList?: string[] }).moduleLoadList?.includes('NativeModule inspector') === true;
}

function onMessage(message?: { cmd?: string }): void {
  if (message?.cmd !== 'NODE_DEBUG_ENABLED') return;
  if (isInspectorLoaded()) look();
  // A signal interrupts any code, even the loading of a module that the inspector's needs.
  else afterThisTurn(look);
}

/** Finds an inspector that is open now, or is opened later by `inspector.open()` or a signal. */
export function watchDebugger(): void {
  // On Bun and Deno, the inspector's console is the one that writes to stdout.
  if (debuggerState.isWatched || process.versions.bun || process.versions.deno) return;
  debuggerState.isWatched = true;
  // Loading `node:inspector` takes two milliseconds, so there must be a sign that it is open.
  if (/--inspect/.test(`${process.execArgv} ${readEnv('NODE_OPTIONS')}`) || isInspectorLoaded()) look();
  process.on('internalMessage', onMessage);
}

/** Shows a record in the debugger's console, once. */
export function showInDebugger(record: LogRecord, printer: Printer): void {
  if (debuggerState.latest === record) return;
  debuggerState.latest = record.hold();
  printExpandable(printer, record, true);
}
