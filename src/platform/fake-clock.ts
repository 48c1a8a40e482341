/** The clock behind the fake timers of Jest, Vitest and sinon. It keeps what it replaced under `_name`. */
interface FakeClock {
  readonly now: number;
  readonly [replaced: `_${string}`]: unknown;
}

/** The fake clock that `replaceable`, such as `Date` or `setTimeout`, belongs to. */
export function fakeClockOf(replaceable: unknown): FakeClock | undefined {
  return (replaceable as { clock?: FakeClock } | undefined)?.clock;
}

/** `host[name]` as it was before a fake clock replaced it. */
export function unfaked<Host, Name extends keyof Host & string>(host: Host, name: Name): Host[Name] {
  return (fakeClockOf(host[name])?.[`_${name}`] as Host[Name] | undefined) ?? host[name];
}
