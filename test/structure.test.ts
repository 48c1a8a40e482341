import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { expect, test } from 'vitest';

const LAYERS =
  'platform options record context pipeline logger formats delivery exporters processors otel setup integrations terminal testing cli lite'.split(
    ' ',
  );

const sources = readdirSync('src', { recursive: true, encoding: 'utf8' }).filter(
  (path) => path.endsWith('.ts') && path.includes(sep),
);

/** What each file imports, types included. */
const imports = new Map(
  sources.map((path) => [
    path,
    [...readFileSync(join('src', path), 'utf8').matchAll(/(?:from |import[( ])'(\.[^']*)\.js'/g)].map(([, specifier]) =>
      join(dirname(path), `${specifier}.ts`),
    ),
  ]),
);

test('a folder imports only from those before it', () => {
  const rank = (path: string) => LAYERS.indexOf(path.split(sep)[0]);
  const upward = [...imports].flatMap(([path, targets]) =>
    targets.filter((target) => rank(target) > rank(path) || rank(target) < 0).map((target) => `${path} -> ${target}`),
  );
  expect(upward).toEqual([]);
});

test('no file is in a circle of imports', () => {
  const reachesItself = (path: string) => {
    const reached = new Set(imports.get(path));
    for (const each of reached) for (const target of imports.get(each) ?? []) reached.add(target);
    return reached.has(path);
  };
  expect(sources.filter(reachesItself)).toEqual([]);
});

test('only one file reads the clock or draws a number, which would fail a prerender of Next.js', () => {
  const readers = sources.filter(
    (path) =>
      // Lite shares no code of the platform, and sees to its records' time itself.
      !/^(cli|lite)/.test(path) &&
      /Date\.now\(|new Date\(\)|Math\.random\(/.test(readFileSync(join('src', path), 'utf8')),
  );
  expect(readers.map((path) => path.replace('.web', ''))).toEqual(Array(2).fill(join('platform', 'real-time.ts')));
});

test('the exports of every entry point are the pinned ones', async () => {
  const { exports } = JSON.parse(readFileSync('package.json', 'utf8'));
  const listed = Object.keys(exports)
    .filter((path) => path !== './package.json')
    .map((path) => {
      const text = readFileSync(`src/${path === '.' ? 'index' : path}.ts`, 'utf8');
      const names = [...text.matchAll(/export (type )?(?:\{(.*?)\}|\* from '(.*?)')/gs)].flatMap(
        ([, type = '', list, all]) =>
          all ? [`all of ${all}`] : list.split(',').flatMap((name) => (name.trim() ? [type + name.trim()] : [])),
      );
      expect(names).toHaveLength(new Set(names).size);
      expect(text).not.toMatch(/^export (?!\{|type \{|\* )/m);
      return `spanlog${path.slice(1)}\n${names
        .sort()
        .map((name) => `  ${name}\n`)
        .join('')}`;
    });
  await expect(listed.join('\n')).toMatchFileSnapshot('fixtures/exports.txt');
});
