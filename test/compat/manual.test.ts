import { readFileSync } from 'node:fs';
import { transformSync } from 'esbuild';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { parseLines } from '../support/child.js';
import { startReceiver } from '../support/receiver.js';
import { type Project, pinned, projectWithPackage } from './project.js';

/** A page's TypeScript blocks, each with its heading and the JSON lines that the page shows right after it. */
function examplesOf(page: string) {
  return readFileSync(page, 'utf8')
    .split(/^#+ /m)
    .flatMap((section) =>
      [...section.matchAll(/^```[jt]s\n(.*?)^```\n(?:\n```jsonl\n(.*?)^```)?/gms)].map(([, code, shown]) => ({
        page,
        heading: section.split('\n')[0],
        code,
        shown,
      })),
    );
}

const EXAMPLES = ['README.md', 'docs/migrating.md', 'docs/recipes.md'].flatMap(examplesOf);
const VARYING = ['time', 'pid', 'hostname', 'duration_ms', 'trace_id', 'span_id'];

let project: Project;
beforeAll(async () => {
  const ours = pinned(/^(pino$|winston|vitest|@opentelemetry\/(api|sdk-logs|exporter-logs-otlp-http)$)/);
  project = await projectWithPackage('node20', ...ours, 'jest@30.5.2');
});

function save(path: string, code: string, format: 'esm' | 'cjs' = 'esm') {
  const tsconfigRaw = { compilerOptions: { experimentalDecorators: true } };
  project.save(path, transformSync(code, { loader: 'ts', format, tsconfigRaw }).code);
  return path;
}

const recipe = (heading: string) => EXAMPLES.find((example) => example.heading === heading).code;

test.each(EXAMPLES.filter(({ shown }) => shown))(
  '$page, $heading: it prints what is shown',
  async ({ code, shown }) => {
    const ran = await project.node([save('example.mjs', code)]);
    expect(ran).toMatchObject({ code: 0, stderr: '' });
    // A line that ends in an ellipsis leaves fields out.
    const expected = shown
      .trim()
      .split('\n')
      .map((line) => {
        const fields = JSON.parse(line.replace(',…}', '}'));
        for (const key of VARYING) if (key in fields) fields[key] = expect.anything();
        return line.endsWith('…}') ? expect.objectContaining(fields) : fields;
      });
    expect(parseLines(ran.stdout)).toEqual(expected);
  },
);

test("the README's record before process.exit() reaches the receiver", async () => {
  const receiver = await startReceiver();
  await project.node(
    [save('exit.mjs', EXAMPLES.find(({ code }) => code.includes('process.exit()')).code)],
    receiver.env,
  );
  expect(receiver.records).toMatchObject([{ body: 'cannot start' }]);
});

describe('the recipe for', () => {
  test('Lambda has delivered by the time it answers', async () => {
    const receiver = await startReceiver();
    save(
      'lambda.mjs',
      `${recipe('A Lambda handler')}
      await handler({ key: 'a.png' }, { awsRequestId: 'r-1', getRemainingTimeInMillis: () => 30000 });
      process.kill(process.pid, 'SIGKILL');`,
    );
    await project.node(['lambda.mjs'], receiver.env);
    expect(receiver.records).toMatchObject([{ attributes: { key: 'a.png', 'faas.invocation_id': 'r-1' } }]);
  });

  test('tests passes quietly in Vitest and Jest', async () => {
    const code = `import { configure } from 'spanlog'; configure();\n${recipe('Quiet tests with assertions on logs')}`;
    for (const args of [
      ['node_modules/vitest/vitest.mjs', 'run', save('for-vitest.test.mjs', code)],
      ['node_modules/jest/bin/jest.js', save('for-jest.test.js', code.replace("'vitest'", "'@jest/globals'"), 'cjs')],
    ]) {
      const { code: status, stdout, stderr } = await project.node(args, { NO_COLOR: '1' });
      expect([status, stdout + stderr]).toEqual([0, expect.stringMatching(/Tests:? +1 passed/)]);
      expect(stdout + stderr).not.toContain('card declined');
    }
  });

  test('the level opens the logger at the signal', async () => {
    const { child, output } = project.start('node', [
      save('level.mjs', recipe('Changing the level of a running process')),
    ]);
    await vi.waitFor(() => expect(parseLines(output.stdout)).toMatchObject([{ msg: 'ready' }]), 20_000);
    child.kill('SIGUSR2');
    await vi.waitFor(() => expect(parseLines(output.stdout)[1]).toMatchObject({ level: 'debug', idle: 4 }), 20_000);
  });
});
