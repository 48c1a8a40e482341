import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parseLines, runScript } from '../../support/child.js';
import { startReceiver } from '../../support/receiver.js';

const PAGE = readFileSync('docs/process.md', 'utf8');

/** The names in the first column of a section's table, of the rows whose "From" matches. */
function listed(heading: string, from: RegExp) {
  const section = PAGE.split('\n## ').find((text) => text.startsWith(heading)) ?? '';
  const names: string[] = [];
  let since = '';
  for (const [, what, when] of section.matchAll(/^\| (.*?) +\| (.*?) +\|/gm)) {
    if (!when.startsWith('The same')) since = when;
    if (from.test(since)) names.push(...[...what.matchAll(/`(.*?)`/g)].map(([, name]) => name));
  }
  expect(names, `the rows of "${heading}" from ${from}`).not.toEqual([]);
  return names;
}

/** Prints, for each step, the listeners, methods and globals that it added, replaced or took away. */
const program = (load: string) => `(async () => {
  const { writeSync } = process.getBuiltinModule('fs');
  const { context } = await ${load}('@opentelemetry/api');
  const KEPT = Symbol();
  function snapshot() {
    const seen = new Map();
    for (const event of process.eventNames()) seen.set('on ' + String(event), process.listenerCount(event));
    for (const [owner, object] of Object.entries({ process, console, context, globalThis })) {
      for (let level = object; level; level = Object.getPrototypeOf(level)) {
        for (const key of Reflect.ownKeys(level)) {
          const name = typeof key === 'symbol' ? "Symbol.for('" + key.description + "')" : owner + '.' + key;
          const { value, get } = Object.getOwnPropertyDescriptor(level, key);
          if (!seen.has(name)) seen.set(name, typeof value === 'function' ? value : (get ?? KEPT));
        }
      }
    }
    return seen;
  }
  // Node makes some globals at their first use, and listens for SIGWINCH or the like with its streams.
  for (const key of Object.getOwnPropertyNames(globalThis)) globalThis[key];
  console.log();
  let before = snapshot();
  function step(name) {
    const after = snapshot();
    const changed = [...new Set([...before.keys(), ...after.keys()])].filter((key) => before.get(key) !== after.get(key));
    writeSync(2, JSON.stringify([name, changed]) + '\\n');
    before = after;
  }
  const { captureConsole, configure, withContext } = await ${load}('spanlog');
  step('import');
  const log = configure();
  step('configure');
  log.info('first');
  await log.flush();
  step('record');
  withContext({ id: 1 }, () => log.info('second'));
  step('withContext');
  const undo = captureConsole();
  undo();
  step('captureConsole, undone');
  captureConsole();
  step('captureConsole');
  process.on('exit', () => { before = snapshot(); log.info('last'); step('exit listener'); });
})();`;

test.each([
  ['import', 'mjs'],
  ['require', 'cjs'],
])(
  'a process that loads spanlog with %s changes as docs/process.md says, and in no other way',
  async (load, extension) => {
    const ran = await runScript(program(load), { extension, env: (await startReceiver()).env });
    expect(ran.code, ran.stderr).toBe(0);
    const steps: Record<string, string[]> = Object.fromEntries(parseLines(ran.stderr));

    const changes = (step: string) => steps[step].sort();
    const listeners = (from: RegExp) => listed('Listeners', from).map((event) => `on ${event}`);

    expect(changes('import')).toEqual(listed('Globals', /^The import$/));
    const globals = listed('Globals', /^`configure`$/).filter((name) => name.startsWith('Symbol'));
    expect(changes('configure')).toEqual([...globals, ...listeners(/^The first exporter/)].sort());
    expect(changes('record')).toEqual(listeners(/^The first record that|^With each signal/).sort());
    const methods = listed('Patched methods', /^The first `withContext`/).filter((name) => !name.startsWith('@'));
    expect(changes('withContext')).toEqual(methods.map((name) => name.replace(/^(context\.)?/, 'context.')).sort());
    expect(changes('captureConsole, undone')).toEqual([]);
    const owners = new Set(changes('captureConsole').map((name) => name.split('.')[0]));
    expect([...owners]).toEqual(listed('Patched methods', /^`captureConsole`/));
    expect(changes('exit listener')).toEqual(listed('Patched methods', /an `exit` listener logs/));
  },
);
