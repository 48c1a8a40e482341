import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import { expect, test } from 'vitest';

const LAYERS =
  'platform options record context pipeline logger formats delivery exporters processors otel setup integrations terminal testing cli'.split(
    ' ',
  );

const sources = readdirSync('src', { recursive: true, encoding: 'utf8' })
  .filter((path) => path.endsWith('.ts') && path.includes(sep))
  .map((path) => ({ path, text: readFileSync(join('src', path), 'utf8') }));

test('a folder imports only from those before it', () => {
  const rank = (path: string) => LAYERS.indexOf(path.split(sep)[0]);
  const upward = sources.flatMap(({ path, text }) =>
    [...text.matchAll(/(?:from |import\()'(\.[^']*)'/g)]
      .map(([, specifier]) => relative('src', join('src', dirname(path), specifier)))
      .filter((target) => rank(target) > rank(path) || rank(target) < 0)
      .map((target) => `${path} -> ${target}`),
  );
  expect(upward).toEqual([]);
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
