function inUnits(count: number, perLarge: number, large: string, small: string): string {
  const rest = count % perLarge;
  return `${(count - rest) / perLarge}${large}${rest === 0 ? '' : ` ${rest}${small}`}`;
}

/** Milliseconds as people say them: `0.42ms`, `4.2ms`, `812ms`, `2.5s`, `1m 23s`, `2h 5m`. */
export function durationText(ms: number): string {
  if (ms < 999.5) return `${Number(ms.toFixed(ms < 1 ? 2 : ms < 10 ? 1 : 0))}ms`;
  if (ms < 59_950) return `${Number((ms / 1000).toFixed(1))}s`;
  const [seconds, minutes, hours] = [Math.round(ms / 1000), Math.round(ms / 60_000), Math.round(ms / 3_600_000)];
  if (seconds < 3600) return inUnits(seconds, 60, 'm', 's');
  return minutes < 1440 ? inUnits(minutes, 60, 'h', 'm') : inUnits(hours, 24, 'd', 'h');
}

/** True for milliseconds that can be a duration. Far more is a moment, counted from 1970. */
export function isDuration(value: unknown): value is number {
  return typeof value === 'number' && value >= 0 && value < 1e11;
}
