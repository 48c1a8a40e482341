import type { Context } from '@opentelemetry/api';

/** Milliseconds since a reading of `performance.now()`, to the microsecond. */
export function elapsedSince(start: number): number {
  return Math.round((performance.now() - start) * 1000) / 1000;
}

/** A request or a job with the calls and steps inside it. It is over when the last of them is. */
export class Work {
  private openParts = 1;
  private finalDurationMs: number | undefined = undefined;
  private listeners: ((context: Context) => void)[] | undefined = undefined;

  constructor(private readonly startedAt: number = performance.now()) {}

  /** So far, or until it ended. */
  get durationMs(): number {
    return this.finalDurationMs ?? elapsedSince(this.startedAt);
  }

  onEnd(listener: (context: Context) => void): void {
    this.listeners ??= [];
    this.listeners.push(listener);
  }

  /** A call or a step begins. */
  open(): this {
    this.openParts++;
    return this;
  }

  close(context: Context): void {
    if (--this.openParts > 0) return;
    this.finalDurationMs = this.durationMs;
    for (const listener of this.listeners ?? []) listener(context);
  }
}
