import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { transformSync } from 'esbuild';
import { beforeAll, describe, expect, test } from 'vitest';
import { startReceiver } from '../support/receiver.js';
import { otel, type Project, projectWithPackage } from './project.js';
import type { Tool } from './tools.js';

const RECIPES = readFileSync('docs/opentelemetry.md', 'utf8')
  .split(/^#+ /m)
  .map((section) => {
    const block = (language: string) => new RegExp(`^\`{3}${language}\\n(.*?)^\`{3}`, 'ms').exec(section)?.[1];
    return { heading: section.split('\n')[0], code: block('ts'), file: block('yaml') };
  })
  .filter(({ code }) => code);

const WITH_FILE = RECIPES.find(({ file }) => file);
const PLAIN_FILE = WITH_FILE.file.replace(/^ +- spanlog_.*?(?=^ +- batch)/ms, '');
const PRELOAD = ['--require', 'spanlog/register'];

describe.each<[string, Tool, string, string]>([
  ['0.223', 'node20', 'startNodeSDK', 'api-logs'],
  ['0.302', 'node24', 'startNodeSdk', 'api'],
])('with sdk-node %s', (version, node, start, api) => {
  let project: Project;
  beforeAll(async () => {
    // The recipes' other packages come with it, each in its own generation's version.
    project = await projectWithPackage(node, ...otel(`api@${api === 'api' ? '1.10' : '1.9'}`, `sdk-node@${version}`));
  });

  async function run(code: string, { file = undefined, flags = [], format = 'esm' as 'esm' | 'cjs', env = {} } = {}) {
    const receiver = await startReceiver();
    const program = format === 'esm' ? 'program.mjs' : 'program.cjs';
    project.save(program, transformSync(code, { loader: 'ts', format }).code);
    project.save('otel.yaml', file ?? '');
    const { code: status, stderr } = await project.node([...flags, program], {
      ...receiver.env,
      OTEL_METRICS_EXPORTER: 'none',
      OTEL_CONFIG_FILE: file && 'otel.yaml',
      ...env,
    });
    expect(status, stderr).toBe(0);
    return { stderr, records: receiver.records };
  }

  /** One record of a library and one of ours, each with a secret. */
  const logBoth = (setUp: string) => `
    import { logs } from '@opentelemetry/${api}';
    import * as node from '@opentelemetry/sdk-node';
    import { configure, getLogger } from 'spanlog';
    ${setUp};
    logs.getLogger('library').emit({ body: 'theirs', attributes: { password: 'hunter2' } });
    getLogger('app').info('ours', { password: 'hunter2' });
    void sdk.shutdown();`;
  const passwords = (records) => records.map(({ body, attributes }) => `${body} ${attributes.password}`).sort();

  test.each(RECIPES.filter(({ code }) => start === 'startNodeSdk' || !code.includes('startNodeSdk')))(
    '$heading: the record arrives once',
    async ({ code, file }) => {
      expect(await run(code, { file })).toMatchObject({ stderr: '', records: [{ body: expect.any(String) }] });
    },
  );

  test.each(['esm', 'cjs'] as const)('behind the preload the file is followed, in %s', async (format) => {
    const seen = await run(logBoth(`const sdk = node.${start}()`), { file: PLAIN_FILE, flags: PRELOAD, format });
    expect(passwords(seen.records)).toEqual(['ours [REDACTED]', 'theirs hunter2']);
    expect(seen.stderr).toMatch(/^spanlog: .*stands aside.*redactProcessor.*\n$/);
  });

  test.each([`configure(); const sdk = node.${start}()`, `const sdk = node.${start}(); configure()`])(
    'with a file, %s loses no record and says where they go',
    async (setUp) => {
      const seen = await run(logBoth(setUp), { file: PLAIN_FILE });
      expect(passwords(seen.records)).toEqual(['ours [REDACTED]', 'theirs hunter2']);
      expect(seen.stderr).toMatch(/^spanlog: .*OTEL_CONFIG_FILE.*\n$/);
    },
  );

  if (start !== 'startNodeSdk') return;

  test('the recipes for startNodeSdk type-check', async () => {
    const recipes = RECIPES.filter(({ code }) => code.includes(start));
    for (const [index, { code }] of recipes.entries()) project.save(`recipes/${index}.mts`, code);
    const compilerOptions = { strict: true, noEmit: true, skipLibCheck: true, target: 'esnext', module: 'nodenext' };
    project.save('tsconfig.json', JSON.stringify({ compilerOptions, include: ['recipes'] }));
    expect(await project.node([resolve('node_modules/typescript/bin/tsc')])).toMatchObject({ stdout: '', code: 0 });
  });

  test("the file's processor redacts by the file's options, and the preload is then quiet", async () => {
    const theirs = `(await import('@opentelemetry/api')).logs.getLogger('library').emit({ attributes: { plate: 'X1' } });`;
    const code = WITH_FILE.code.replace("getLogger('checkout').info('server started');", theirs);
    expect(await run(code, { file: WITH_FILE.file, flags: PRELOAD })).toMatchObject({
      stderr: '',
      records: [{ attributes: { plate: '[REDACTED]' } }],
    });
  });

  test.each(['otlp', 'none'])('behind the preload, with traces to %s, startNodeSdk starts quietly', async (traces) => {
    const env = { OTEL_NODE_RESOURCE_DETECTORS: 'service', OTEL_TRACES_EXPORTER: traces };
    const setUp = 'const sdk = node.startNodeSdk({ logRecordProcessors: [] })';
    const { stderr, records } = await run(logBoth(setUp), { flags: PRELOAD, env });
    expect([stderr, passwords(records)]).toEqual(['', ['ours [REDACTED]', 'theirs [REDACTED]']]);
    for (const { resource } of records) expect(resource).toHaveProperty(['service.instance.id']);
  });

  test('http.setGlobalProxyFromEnv() holds for the exporter that the preload has made', async () => {
    const proxy = await startReceiver();
    const code = `(await import('node:http')).default.setGlobalProxyFromEnv({ http_proxy: '${proxy.url}' });
      (await import('spanlog')).getLogger().info('m');`;
    expect([(await run(code, { flags: PRELOAD })).records, proxy.records]).toMatchObject([[], [{ body: 'm' }]]);
  });
});
