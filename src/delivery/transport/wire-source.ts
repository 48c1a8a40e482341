/** Filled in by the build: see scripts/build/wire-source.ts. */
declare const WIRE_SOURCE: string;

/** For the tasks of `callInWorker`: an expression that gives the exports of wire/index.ts. */
export function wireSource(): string {
  return WIRE_SOURCE;
}
