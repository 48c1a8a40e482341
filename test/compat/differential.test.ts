import { beforeAll, describe, test } from 'vitest';
import { type Ending, type Observed, observe, type Program } from './observe.js';
import { type Project, pinned, projectWithPackage } from './project.js';
import type { Tool } from './tools.js';

// Ordinary programs must end with spanlog as they end without it. The run without spanlog says what is right, so the
// table holds no outcomes, only the differences that the runtimes leave no way around.

interface Difference {
  name: string;
  /** From the marks without spanlog, those that are right with it. */
  marks?(without: string[]): string[][];
  /** Records that are neither delivered nor counted. */
  vanished?: string[];
}

// Two more hold for every row. A batch in flight may arrive twice, so distinct records are counted. And where the
// runtime leaves a pipe non-blocking, as Node does after a signal that was ever handled, spanlog may restore it.
const SYNCHRONOUS_CODE_RUNS_ON: Difference = {
  name: 'once a record has been held, synchronous code runs on after a signal',
  marks: (without) => [[...without, 'computed']],
};
const BEFORE_EXIT_AGAIN: Difference = {
  name: 'beforeExit may fire once more',
  marks: (without) => [without, [...without, 'beforeExit']],
};
const ONE_MORE_LISTENER: Difference = {
  name: 'listenerCount is one higher after the first record',
  marks: ([before, after, ...rest]) => [[before, `${parseInt(after, 10) + 1} listeners`, ...rest]],
};
const CODE_RUNS_DURING_DRAIN: Difference = {
  name: 'with a foreign exporter, application code runs during the drain',
  marks: (without) => [[...without, 'committed']],
};
const TERMINATED_WORKER_LOSES: Difference = {
  name: 'a worker that is terminated loses what it held',
  vanished: ['worker'],
};

interface Row extends Program {
  name: string;
  endings: Ending[];
  differs?: Difference;
  /** The ending has several steps that could each take a timeout, so it gets one that is well above the slack. */
  isTimedClosely?: boolean;
  /** How many processes end one after the other, each with a timeout of its own. */
  processes?: number;
}

const NORMAL: Ending[] = ['a normal end'];
const UNSIGNALLED: Ending[] = [...NORMAL, 'process.exit(3)', 'a crash'];
const ONE: Ending[] = ['one SIGTERM'];
const SIGNALLED: Ending[] = [...ONE, 'two SIGTERMs'];
const ALL = [...UNSIGNALLED, ...SIGNALLED];

const row = (name: string, run: Row['run'], endings: Ending[], more?: Partial<Row>) => ({
  name,
  run,
  endings,
  ...more,
});
const server = (name: string, variant: string, endings: Ending[], more?: Partial<Row>) =>
  row(`a server ${name}`, ['server', variant], endings, { hasHandler: true, ...more });
const closely = { isTimedClosely: true };

// biome-ignore format: one row a line
const TABLE: Row[] = [
  row("a script with an unref'd timer", ['script'], UNSIGNALLED),
  row('a script that sets exitCode', ['script', 'exitCode'], NORMAL),
  row('a script that logs in an exit listener', ['script', 'exit listener'], UNSIGNALLED, closely),
  row('a script with a beforeExit listener', ['script', 'beforeExit'], NORMAL, { differs: BEFORE_EXIT_AGAIN }),
  row('a script that counts listeners', ['script', 'counts listeners'], NORMAL, { differs: ONE_MORE_LISTENER }),

  row('a job that awaits and commits', ['job'], ALL),
  row('a job that has not logged', ['job', 'never logs'], ONE),
  row('a job on a raw terminal', ['job', 'raw terminal'], ALL, { hasTerminal: true }),
  row('a busy job that has not logged', ['busy', 'has not logged'], ONE, { isBlocked: true }),
  row('a busy job with more to await', ['busy'], ONE, { isBlocked: true, differs: SYNCHRONOUS_CODE_RUNS_ON }),
  row('a busy job with nothing to await', ['busy', 'then ends'], ONE, { isBlocked: true, differs: SYNCHRONOUS_CODE_RUNS_ON }),

  row('a server with no handler', ['server'], ALL, { isVisited: true }),
  server('with on', 'on', SIGNALLED, closely),
  server('with once', 'once', SIGNALLED),
  server('with once after the first record', 'late once', SIGNALLED),
  server('with prependOnceListener', 'prependOnceListener', SIGNALLED),
  server('that listens if nobody else does', 'if none', ONE),
  server('that only calls server.close()', 'close', SIGNALLED),
  server('that exits in its handler', 'exit at once', ONE),
  server('that cleans up and exits', 'exit later', SIGNALLED, closely),
  server('that raises the signal again with process.kill', 'process.kill', ONE, closely),
  server('that raises it again and prints nothing itself', 'process.kill, no output', ONE),
  server('that raises it again with an imported kill', 'imported kill', ONE),
  server('that raises it again after removeAllListeners', 'removeAllListeners', ONE),
  server('that raises it again only as the last listener', 'if last', ONE),
  server('with signal-exit', 'signal-exit', ONE, closely),

  row('a parent whose child logs', ['parent', 'waits'], [...UNSIGNALLED, ...ONE]),
  row('a parent whose blocked child never logs and has a timeout', ['parent', 'timeout'], NORMAL),
  row('a parent that passes the signal on', ['parent', 'passes the signal on'], ONE, { hasHandler: true, processes: 2 }),

  row('a worker that finishes', ['threads', 'finishes'], [...UNSIGNALLED, ...ONE]),
  row('a worker that calls process.exit', ['threads', 'exits'], NORMAL),
  row('a worker that throws', ['threads', 'throws'], NORMAL),
  row('a worker ended by terminate()', ['threads', 'terminated'], NORMAL, { differs: TERMINATED_WORKER_LOSES }),
  row('a worker ended with its process', ['threads', 'still runs'], ['process.exit(3)', ...ONE], { differs: TERMINATED_WORKER_LOSES }),

  row('a job with a foreign exporter', ['foreign'], NORMAL, closely),
  row('a job with a foreign exporter', ['foreign'], ['process.exit(3)', 'a crash']),
  row('a job with a foreign exporter', ['foreign'], SIGNALLED, { ...closely, differs: CODE_RUNS_DURING_DRAIN }),
  row('a job with a foreign exporter that exits meanwhile', ['foreign', 'then exits'], ONE, { ...closely, differs: CODE_RUNS_DURING_DRAIN }),
  row('a job with a foreign exporter that throws meanwhile', ['foreign', 'then throws'], ONE, { ...closely, differs: CODE_RUNS_DURING_DRAIN }),
];

const RUNTIMES: Tool[] = ['node20', 'node24', 'bun'];
const SHORT_TIMEOUT_MS = 600;
/** Also for every good receiver, where it costs nothing and lets a loaded machine deliver. */
const LONG_TIMEOUT_MS = 3000;
const SLACK_MS = 1500;
const BLOCKING = { stdout: 'blocking', stderr: 'blocking' };

let project: Project;
beforeAll(async () => {
  project = await projectWithPackage('node20', ...pinned(/^signal-exit$/));
});

const distinct = (records: string[]) => [...new Set(records)].sort();

function countedAsLost({ stderr }: Observed, exporter: string) {
  const reports = stderr.matchAll(new RegExp(`^spanlog: ${exporter}: (\\d+) records? lost`, 'gm'));
  return [...reports].reduce((sum, [, count]) => sum + Number(count), 0);
}

function printed({ stdout }: Observed): string[] {
  return stdout.split('\n').flatMap((line) => (line.startsWith('{') ? [JSON.parse(line).msg] : []));
}

function compare(program: Row, ending: Ending, runtime: Tool) {
  const { name, differs, isTimedClosely, processes = 1 } = program;
  let baseline: Promise<Observed> | undefined;

  for (const receiver of ['good', 'silent'] as const) {
    const title = `${name}, at ${ending}, on ${runtime}, with a ${receiver} receiver`;
    test(differs ? `${title} (differs: ${differs.name})` : title, async ({ expect }) => {
      baseline ??= observe(project.root, program, { runtime, ending });
      const without = await baseline;
      expect(without.marks, without.stderr).toContain('ready');
      expect(without.end.signal, 'the program hangs without spanlog').not.toBe('SIGKILL');

      const shutdownTimeoutMs = isTimedClosely || receiver === 'good' ? LONG_TIMEOUT_MS : SHORT_TIMEOUT_MS;
      const ran = await observe(project.root, program, { runtime, ending, receiver, shutdownTimeoutMs });
      expect.soft(ran.end, 'the end').toEqual(without.end);
      expect.soft(ran.marks, 'the marks').toBeOneOf(differs?.marks?.(without.marks) ?? [without.marks]);
      expect.soft(ran.stdio, 'stdio').toBeOneOf([without.stdio, { ...without.stdio, ...BLOCKING }]);
      expect.soft(ran.endingMs - without.endingMs, 'the delay').toBeLessThan(processes * shutdownTimeoutMs + SLACK_MS);

      const isDue = (record: string) => !differs?.vanished?.includes(record);
      const due = distinct(ran.logged.filter(isDue));
      expect.soft(printed(ran).filter(isDue).sort(), 'the console').toEqual(due);
      expect
        .soft({ delivered: distinct(ran.delivered.otlp), lost: countedAsLost(ran, 'otlp') }, 'OTLP')
        .toEqual(receiver === 'good' ? { delivered: due, lost: 0 } : { delivered: [], lost: due.length });
      if (program.run[0] === 'foreign') {
        const accounted = distinct(ran.delivered.foreign).length + countedAsLost(ran, 'foreign');
        expect.soft(accounted, `the foreign exporter, with ${JSON.stringify(ran.stderr)}`).toBe(due.length);
      }
    });
  }
}

describe.concurrent('with spanlog as without it:', () => {
  for (const program of TABLE) {
    for (const ending of program.endings) {
      for (const runtime of RUNTIMES) compare(program, ending, runtime);
    }
  }
});
