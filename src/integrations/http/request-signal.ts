// By default Deno aborts the signal of each request that it has answered, and prints a warning if that was read.
// Nothing else tells of a client that leaves, so the signal is read only once Deno is known not to do that.

/** What Deno passes to a handler. */
export interface DenoInfo {
  completed?: Promise<void>;
}

let denoAbortsAnswered: boolean | undefined;

/** The signal that tells when the client has left, if it can be read without a warning. */
export function hangUpSignal(request: Request, info: DenoInfo | undefined): AbortSignal | undefined {
  if (!('Deno' in globalThis) || denoAbortsAnswered === false) return request.signal;
  if (denoAbortsAnswered === undefined) {
    // Once the answer is out, it is too late for the warning.
    const learn = (): void => {
      denoAbortsAnswered = request.signal.aborted;
    };
    info?.completed?.then(learn).catch(() => {});
  }
  return undefined;
}
