import { percentDecoded } from '../options/environment.js';
import { sharedState } from '../platform/shared-state.js';

const FRAME = /^\s*at (?:async )?(?:(.*?) \()?(.*?):(\d+):(\d+)\)?$/;

/** A `file:` URL as a path; anything else as it is. */
export function pathOf(location: string): string {
  if (!location.startsWith('file://')) return location;
  return percentDecoded(location.slice('file://'.length).replace(/[?#].*/s, '')).replace(/^\/(?=[A-Za-z]:)/, '');
}

/** A public function of spanlog's. The caller is whoever called it. */
export type EntryPoint = (...args: never[]) => unknown;

/** The function that is logging for its own caller just now, if any. */
const delegation: { entry: EntryPoint | undefined } = sharedState('delegation', () => ({ entry: undefined }));

/** Runs `task`, whose log calls count as made by whoever called `entry`. */
export function onBehalfOf(entry: EntryPoint, task: () => void): void {
  const outer = delegation.entry;
  delegation.entry = entry;
  try {
    task();
  } finally {
    delegation.entry = outer;
  }
}

/** The frames below `entry`, as text, since source maps apply to the text only. */
function framesBelow(entry: EntryPoint, limit: number): string[] {
  const holder: { stack?: unknown } = {};
  const { stackTraceLimit } = Error;
  // Reflect.set does not throw where intrinsics are frozen.
  Reflect.set(Error, 'stackTraceLimit', limit);
  Error.captureStackTrace?.(holder, entry);
  Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
  return String(holder.stack).split('\n');
}

function firstPlace(frames: readonly string[], skip = 0): Record<string, unknown> | undefined {
  let toSkip = skip;
  for (const frame of frames) {
    const [, name, file, row, column] = FRAME.exec(frame) ?? [];
    if (file === undefined || file.startsWith('node:') || toSkip-- > 0) continue;
    return {
      'code.file.path': pathOf(file),
      'code.line.number': Number(row),
      'code.column.number': Number(column),
      ...(name !== undefined && !name.endsWith('<anonymous>') && { 'code.function.name': name }),
    };
  }
  return undefined;
}

/** Where `entry` was called from, `skip` frames further out, as `code.*` attributes. */
export function callerOf(entry: EntryPoint, skip = 0): Record<string, unknown> | undefined {
  return firstPlace(framesBelow(delegation.entry ?? entry, 3 + skip), skip);
}

/** The stack of the call to `entry`, less its first `skip` frames. */
export function stackOfCall(entry: EntryPoint, skip = 0): string {
  return framesBelow(delegation.entry ?? entry, Math.max(Error.stackTraceLimit, 10) + skip)
    .slice(1 + skip)
    .join('\n');
}

/** `file:line` of the call to `entry`. */
export function placeOfCall(entry: EntryPoint, skip = 0): string | undefined {
  const place = callerOf(entry, skip);
  return place && `${place['code.file.path']}:${place['code.line.number']}`;
}
