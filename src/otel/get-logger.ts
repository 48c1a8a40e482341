import { pathOf } from '../logger/caller.js';
import { Emitter } from '../logger/emitter.js';
import { createFacade, emitterOf } from '../logger/facade.js';
import { scopeNamed } from '../logger/names.js';
import type { Logger } from '../logger/types.js';
import { ownString } from '../platform/engine.js';
import { workingDirectory } from '../platform/runtime.js';
import { sharedState } from '../platform/shared-state.js';
import { decidingRule } from '../record/level-rules.js';
import { type Level, nameOfThreshold } from '../record/levels.js';
import { processBackend } from './foreign-backend.js';

/** Past this many names, and for longer ones, loggers are made anew each time. */
const MAX_REMEMBERED = 10_000;
const MAX_REMEMBERED_LENGTH = 1000;

const loggers = sharedState('loggers', () => new Map<string, Logger>());

/** A module's URL or absolute path as a path from the working directory; any other name as it is. */
function loggerName(name: string): string {
  if (/^https?:\/\//.test(name)) return name.replace(/^https?:\/\/[^/]*\/?|[?#].*/gs, '');
  if (!/^file:\/\/|^(\/|[A-Za-z]:\\).*\.[cm]?[jt]sx?$/.test(name)) return name;
  const parts = pathOf(name).split(/[\\/]/);
  const base =
    workingDirectory()
      ?.split(/[\\/]/)
      .filter((part, index) => part !== '' || index === 0) ?? [];
  let shared = 0;
  while (shared < base.length && base[shared] === parts[shared]) shared++;
  return [...base.slice(shared).map(() => '..'), ...parts.slice(shared)].join('/');
}

/**
 * The logger of this name; `import.meta.url` gives the module's relative path. It binds late: to the pipeline
 * of `configure`, else to a provider registered with either OTel logs API, else to nothing.
 */
export function getLogger<Fields extends object = object>(name?: string, version?: string): Logger<Fields>;
export function getLogger(name = '', version?: string): Logger {
  const key = version ? `${name}\n${version}` : name;
  let logger = loggers.get(key);
  if (logger === undefined) {
    const scope = scopeNamed(loggerName(String(name)), version && String(version));
    logger = createFacade(new Emitter({ scope, home: processBackend }));
    if (loggers.size < MAX_REMEMBERED && String(key).length <= MAX_REMEMBERED_LENGTH)
      loggers.set(ownString(key), logger);
  }
  return logger;
}

/** The loggers that `getLogger` has given out, by name, each with its level and that of the rules on its name alone. */
export function listLoggers(): { name: string; level: Level }[] {
  const named = [...loggers.values()].flatMap((logger) => {
    const settings = emitterOf(logger)?.current;
    if (settings === undefined || logger.name === '') return [];
    const severity = decidingRule(settings.rules, logger.name, () => undefined)?.severity ?? settings.severity;
    return [[logger.name, nameOfThreshold(severity, settings.backend.levels.further)] as const];
  });
  return [...new Map(named)].map(([name, level]) => ({ name, level })).sort((a, b) => (a.name < b.name ? -1 : 1));
}
