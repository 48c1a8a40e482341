import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { decodeRequest } from '../../examples/demo/decode-otlp.js';
import { parseLines } from '../support/child.js';
import { type Project, projectWithPackage } from './project.js';
import { inTool } from './tools.js';

const VERSION = '0.89.1';
const URL = 'https://otel.example';

const LOGGERS = {
  spanlog: `import { configure, otlpExporter } from 'spanlog';
    const log = configure({ service: 'shop', captureUncaught: true });
    log.addExporter(otlpExporter({ url: '${URL}', protocol: 'http/json', compression: 'gzip' }));
    export default log;`,
  'spanlog/lite': `import { configure } from 'spanlog/lite';
    export default configure({ service: 'shop', captureUncaught: true, url: '${URL}' });`,
};

let project: Project;
const read = (path: string) => readFileSync(join(project.root, path), 'utf8');

beforeAll(async () => {
  const packages = ['react-native', '@react-native/metro-config', '@react-native/babel-preset'];
  project = await projectWithPackage('node24', ...packages.map((name) => `${name}@${VERSION}`), '@babel/runtime@7');
  project.save('metro.config.js', "module.exports = require('@react-native/metro-config').getDefaultConfig(__dirname)");
  project.save('babel.config.js', "module.exports = { presets: ['module:@react-native/babel-preset'] }");
  project.save(
    'bundle.js',
    `const Metro = require('metro');
     const [entry, out, unstable_transformProfile] = process.argv.slice(2);
     Metro.loadConfig().then((config) =>
       Metro.runBuild({ ...config, maxWorkers: 1 }, { entry, out, platform: 'android', minify: false, unstable_transformProfile }));`,
  );
});

async function succeeds(started: ReturnType<Project['node']>) {
  const { code, stdout, stderr } = await started;
  expect(code, stdout + stderr).toBe(0);
  return stdout;
}

test.each(Object.entries(LOGGERS))('%s bundles with Metro, compiles with Hermes and logs', async (_, source) => {
  project.save('logger.js', source);
  project.save('index.js', read('native-app.js').replace("'LOGGER'", "'./logger.js'"));
  await succeeds(project.node(['bundle.js', 'index.js', 'app.js', 'hermes-stable']));
  const compiler = join(project.root, 'node_modules/hermes-compiler/hermesc/linux64-bin/hermesc');
  await succeeds(project.start(compiler, ['-w', '-emit-binary', '-out', 'app.hbc', 'app.js']).ended);

  // The Hermes that can run it is older, and needs classes rewritten.
  await succeeds(project.node(['bundle.js', 'index.js', 'older.js', 'default']));
  project.save(
    'run.js',
    `${read('native-host.js')}\ntry {\n${read('older.js')}\n} catch (error) { print(JSON.stringify({ crash: error.message })); }`,
  );
  const hermes = inTool('hermes', 'hermes-engine-cli/linux64-bin/hermes');
  const lines = parseLines(await succeeds(project.start(hermes, ['-w', 'run.js']).ended));

  expect(lines.flatMap(({ crash }) => crash ?? [])).toEqual(['crashed']);
  const printed = lines.flatMap((line) => line.console ?? []).join('\n');
  expect(printed).toMatch(/order placed.*\[REDACTED\].*spanlog: .*rejected/s);
  expect(printed).not.toMatch(/hunter2|%c/);
  const requests = lines.filter(({ url }) => url);
  expect(requests).toMatchObject([{ url: `${URL}/v1/logs` }]);
  expect(decodeRequest(requests[0].headers, Buffer.from(requests[0].body))).toMatchObject([
    { attributes: { password: '[REDACTED]', dsn: 'postgres://app:[REDACTED]@db/shop', lines: ['café'] } },
    {
      body: 'uncaught exception',
      attributes: { 'exception.stacktrace': expect.stringMatching(/crashed.*Caused by: TypeError: no cart/s) },
    },
  ]);
});
