import { type Check, refuse, suggest } from '../options/check.js';
import { sharedState } from '../platform/shared-state.js';

/** The OTel severity number of each level. */
export const SEVERITY = { trace: 1, debug: 5, info: 9, success: 10, warn: 13, error: 17, fatal: 21 } as const;

/** A threshold that no record reaches. */
export const SILENT = 25;

/** A level that a record can have. */
export type LevelName = keyof typeof SEVERITY;

/** A level or `silent`. Any letter case and the names other loggers use are accepted too. */
export type Level = LevelName | 'silent' | (string & {});

const ALIASES = { off: SILENT, silly: 1, verbose: 5, http: 5, warning: 13, critical: 21 } as const;

type Named<Further extends string> = LevelName | 'silent' | Extract<keyof SpanlogDeclared.Levels, string> | Further;

type Trimmed<Text> = Text extends ` ${infer Rest}` | `${infer Rest} ` ? Trimmed<Rest> : Text;

/** The literals among `Text` that are no level. A pattern such as `${string}` is not a literal. */
type Misspelt<Text, Further extends string> = Text extends string
  ? Record<never, never> extends Record<Text, true>
    ? never
    : Exclude<Trimmed<Lowercase<Text>>, Named<Further> | keyof typeof ALIASES>
  : never;

/** The levels in a text such as `info,db.*=debug`. */
type LevelsIn<Text> = Text extends `${infer First},${infer Rest}`
  ? LevelsIn<First> | LevelsIn<Rest>
  : Text extends `${string}=${infer Name}`
    ? Name
    : Exclude<Trimmed<Text>, ''>;

/**
 * `Level`, unless the literal `Text` is none. `Text` is inferred through a template, which gives `never` for a
 * `string` and for a caller's own type parameter, so those always fit.
 */
export type CheckedLevel<Text extends string, Further extends string, Levels = Text> = [
  Misspelt<Levels, Further>,
] extends [never]
  ? Level | Named<NoInfer<Further>> | `${Text}`
  : // As a template, so that the error lists the names.
    `${Named<NoInfer<Further>>}`;

/** The same for the `level` option, which may hold rules. */
export type CheckedLevels<Text extends string, Further extends string> = CheckedLevel<Text, Further, LevelsIn<Text>>;

/** Each name of a level, other loggers' included. */
export const THRESHOLDS: ReadonlyMap<string, number> = new Map(
  Object.entries({ ...SEVERITY, silent: SILENT, ...ALIASES }),
);
const RANGES: readonly LevelName[] = ['trace', 'debug', 'info', 'warn', 'error', 'fatal'];

/** A pipeline's `levels` option: severities by name. */
export type FurtherLevels = ReadonlyMap<string, number>;

export const NO_FURTHER_LEVELS: FurtherLevels = /* @__PURE__ */ new Map();
/** Shared, since a lazy chunk may check its options with a second copy of this module. */
const beingSetUp = /* @__PURE__ */ sharedState('levels being set up', () => ({ further: NO_FURTHER_LEVELS }));

/** While `setUp` runs, `further` count as levels for all options that it checks and reads. */
export function withLevels<Result>(further: FurtherLevels, setUp: () => Result): Result {
  const outer = beingSetUp.further;
  beingSetUp.further = further;
  try {
    return setUp();
  } finally {
    beingSetUp.further = outer;
  }
}

/** The severity number of a level; undefined if it is none. */
export function severityOf(level: unknown, further: FurtherLevels = beingSetUp.further): number | undefined {
  if (typeof level !== 'string') return undefined;
  const name = THRESHOLDS.has(level) ? level : level.trim().toLowerCase();
  return further.get(name) ?? THRESHOLDS.get(name);
}

/** The names of the levels that a record can have. */
export function levelNames(further: FurtherLevels = beingSetUp.further): string[] {
  return [...Object.keys(SEVERITY), ...further.keys()];
}

/** Each further level of any pipeline, as its severity and text. Outputs show these by name, and no other library's. */
export function declaredLevels(): Set<string> {
  return sharedState('further levels', () => new Set<string>());
}

/** The name of a record's level, if it is a further one. */
export function furtherLevelOf(
  severityNumber: number | undefined,
  severityText: string | undefined,
): string | undefined {
  if (severityText === undefined || severityText === SEVERITY_TEXT[severityNumber ?? 0]) return undefined;
  return declaredLevels().has(`${severityNumber} ${severityText}`) ? severityText.toLowerCase() : undefined;
}

/** The severity number of the level given for the option `name`. Throws if it is none. */
export function requireSeverity(level: unknown, name: string, further: FurtherLevels = beingSetUp.further): number {
  const typed = String(level).slice(0, 40);
  return (
    severityOf(level, further) ??
    refuse(name, `cannot be "${typed}". ${suggest(typed, [...levelNames(further), 'silent'])}`)
  );
}

/** Checks a level option. */
export const aLevel: Check = (level, name) => void requireSeverity(level, name);

/** Which of OTel's six severity ranges a number is in, from 0 (trace) to 5 (fatal). */
export function rangeOf(severity: number): number {
  return (severity - 1) >> 2;
}

/** OTel's severity of a record that states none. It passes every logger's level but `silent`. */
export const UNSPECIFIED = 0;

/** The severity that a record states: its number, else what its text says, else `UNSPECIFIED`. */
export function statedSeverity(severityNumber: number | undefined, severityText?: string): number {
  if (severityNumber !== undefined && severityNumber >= 1 && severityNumber <= 24) return severityNumber | 0;
  return Math.min(severityOf(severityText, NO_FURTHER_LEVELS) ?? UNSPECIFIED, 24);
}

/** A record's severity from 1 to 24: the one that it states, else info. */
export function effectiveSeverity(severityNumber: number | undefined, severityText?: string): number {
  return statedSeverity(severityNumber, severityText) || SEVERITY.info;
}

/** The level to show for a record. Severity 10 from another library (a notice) is info, not success. */
export function levelOf(severityNumber: number | undefined, severityText?: string): LevelName {
  const severity = effectiveSeverity(severityNumber, severityText);
  if (severity === SEVERITY.success && severityText?.toLowerCase() === 'success') return 'success';
  return RANGES[rangeOf(severity)] as LevelName;
}

/** The name of a threshold. */
export function thresholdName(severity: number): LevelName | 'silent' {
  return severity >= SILENT ? 'silent' : levelOf(severity, 'success');
}

/** The name of a threshold in a pipeline with these further levels. */
export function nameOfThreshold(severity: number, further: FurtherLevels): Level {
  const name = thresholdName(severity);
  return severityOf(name) === severity ? name : ([...further].find(([, each]) => each === severity)?.[0] ?? name);
}

/** The OTel severity text, by severity number. */
export const SEVERITY_TEXT: readonly string[] = /* @__PURE__ */ Array.from({ length: SILENT }, (_, severity) =>
  thresholdName(severity).toUpperCase(),
);

/** The severity text of a record whose severity was asked for as `level`. */
export function severityTextOf(severity: number, level: unknown, further: FurtherLevels): string | undefined {
  const name = further.size > 0 && typeof level === 'string' ? level.trim().toLowerCase() : '';
  return further.has(name) ? name.toUpperCase() : SEVERITY_TEXT[severity];
}
