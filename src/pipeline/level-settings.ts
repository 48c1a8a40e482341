import { wallTime } from '../platform/real-time.js';
import { shared } from '../platform/shared-state.js';
import { startTimer } from '../platform/timer.js';
import { copyOf } from '../record/capture/objects.js';
import { type CompiledRule, compileRule, type Rule } from '../record/level-rules.js';
import { type FurtherLevels, NO_FURTHER_LEVELS } from '../record/levels.js';

const MAX_RUNTIME_RULES = 1000;

/** See `Shared.changes`. */
export const changes: { count: number } = shared.changes;

/** A pipeline's level and rules. */
export class LevelSettings {
  constructor(
    /** The threshold of loggers that have none of their own. */
    public severity: number,
    /** The strongest last. */
    public rules: readonly CompiledRule[],
    /** In place of `severity` for the records of other loggers, which have a level of their own. */
    public bridgedSeverity?: number,
    readonly further: FurtherLevels = NO_FURTHER_LEVELS,
  ) {}

  /** Adds a run-time rule and returns its remover. */
  add(rule: Rule, ttlMs: number): () => void {
    if (this.rules.filter(({ expiresAt }) => expiresAt !== undefined).length >= MAX_RUNTIME_RULES)
      throw new RangeError(`spanlog: there are ${MAX_RUNTIME_RULES} rules already`);
    const added = compileRule(rule, wallTime() + ttlMs);
    const remove = (): void => {
      timer?.stop();
      this.keepOnly((each) => each !== added);
    };
    // An expired rule never matches. The timer only gives loggers their quick exit back.
    const timer = ttlMs < 2 ** 31 ? startTimer(remove, ttlMs) : undefined;
    this.rules = [...this.rules, added];
    this.keepOnly(() => true);
    return remove;
  }

  /** The rules that have not expired. */
  list(): (Rule & { expiresAt?: Date })[] {
    this.keepOnly(() => true);
    return this.rules.map(({ source, expiresAt = Infinity }) => ({
      ...copyOf(source),
      ...(expiresAt < Infinity && { expiresAt: new Date(expiresAt) }),
    }));
  }

  /** Removes the run-time rules. */
  clear(): void {
    this.keepOnly(({ expiresAt }) => expiresAt === undefined);
  }

  private keepOnly(test: (rule: CompiledRule) => boolean): void {
    const now = wallTime();
    this.rules = this.rules.filter((rule) => test(rule) && (rule.expiresAt ?? Infinity) > now);
    changes.count++;
  }
}
