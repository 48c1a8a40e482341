import fs from 'node:fs';
import { join } from 'node:path';
import { type FileOptions, fileExporter } from 'spanlog';
import { describe, expect, test } from 'vitest';
import { scratchDirectory } from '../../support/child.js';
import { fileLogger, filesIn, linesIn, range } from '../../support/files.js';
import { testLogger } from '../../support/logger.js';

const OLD = '{"n":"old"}\n';

describe('append: false', () => {
  test('empties a fixed path at set-up, and leaves archives alone', async () => {
    const directory = scratchDirectory();
    for (const name of ['app.log', 'app.000001.log']) fs.writeFileSync(join(directory, name), OLD);
    const { log, logRange, numbers } = fileLogger({ append: false, sync: true }, { directory });
    expect(numbers('app.log')).toEqual([]);
    logRange(0, 2);
    await log.shutdown();
    logRange(2, 3);
    expect(numbers()).toEqual(['old', 0, 1, 2]);
  });

  test('empties each file of a template once, though it is closed and opened again', () => {
    const { log, at, numbers } = fileLogger({ path: '{logger}.log', append: false, sync: true });
    for (const name of ['l0.log', 'other.log']) fs.writeFileSync(at(name), OLD);
    for (const n of range(0, 140)) log.child({}, { name: `l${n % 70}` }).info('m', { n });
    expect(numbers('l0.log', 'other.log')).toEqual([0, 70, 'old']);
  });
});

describe('a function as the path', () => {
  function byTenant(options: Partial<FileOptions> = {}) {
    const directory = scratchDirectory();
    const path = ({ attributes }) => `${directory}/logs/${attributes.tenant.toString()}.log`;
    const exporter = fileExporter({ path, sync: true, ...options });
    return { ...testLogger({ exporters: [exporter] }), directory, exporter };
  }

  test('gets the redacted record, and its result is no template', () => {
    const { log, directory } = byTenant();
    for (const tenant of ['a', '{pid}', 'a', 'password=hunter2']) log.info('m', { tenant });
    expect(filesIn(directory)).toEqual(['logs/a.log', 'logs/password=[REDACTED].log', 'logs/{pid}.log']);
    expect(linesIn(directory, ['logs/a.log'])).toHaveLength(2);
  });

  test('has each of its files rotated and limited apart', () => {
    const { log, directory } = byTenant({ every: 'year', maxSize: 100, maxFiles: 1 });
    for (const tenant of 'aaab') log.emit({ timestamp: new Date('2020-06-01'), body: 'm', attributes: { tenant } });
    expect(filesIn(directory)).toEqual(['logs/a.2020.000002.log', 'logs/a.2020.log', 'logs/b.2020.log']);
  });

  test.each(['../out', 'a/../../out', 'a\n', undefined])(
    'loses, and counts, a record of the tenant %j',
    async (tenant) => {
      const { log, directory, exporter, errors } = byTenant();
      log.info('m', { tenant });
      log.info('m', { tenant: 'fine' });
      await log.flush();
      expect(filesIn(directory)).toEqual(['logs/fine.log']);
      expect(exporter.stats()).toMatchObject({ delivered: 1, dropped: 1 });
      expect(errors).toMatchObject([{ lost: 1 }]);
    },
  );
});

describe('{instanceId}', () => {
  test("is the resource's, else one for the whole process", () => {
    const resources = [{ 'service.instance.id': 'pod/7' }, {}, {}];
    const [given, first, second] = resources.map((resource) => {
      const { logRange, files } = fileLogger({ path: '{instanceId}.log', sync: true }, { resource });
      logRange(0, 1);
      return files()[0];
    });
    expect([given, first, second]).toEqual(['pod_7.log', expect.stringMatching(/^[\da-f-]{36}\.log$/), first]);
  });

  test("lets maxAge delete an earlier instance's file, and keeps that of one that may still run", () => {
    const { logRange, at } = fileLogger({ path: 'app.{instanceId}.log', maxAge: '1d', sync: true });
    const names = [crypto.randomUUID(), crypto.randomUUID(), 'by-hand'].map((id) => at(`app.${id}.log`));
    for (const name of names) fs.writeFileSync(name, OLD);
    for (const name of names.slice(1)) fs.utimesSync(name, 1, 1);
    logRange(0, 1);
    expect(names.map((name) => fs.existsSync(name))).toEqual([true, false, true]);
  });
});
