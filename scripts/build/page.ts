import { build, type Plugin } from 'esbuild';

/** The script and the style of the page of `spanlog dev`, as constants for the command, which serves them inline. */
export async function pageConstants(forBrowsers: Plugin): Promise<Record<string, string>> {
  const { outputFiles } = await build({
    entryPoints: ['src/cli/page/main.tsx', 'src/cli/page/style.css'],
    outdir: 'page',
    bundle: true,
    minify: true,
    write: false,
    format: 'esm',
    legalComments: 'none',
    plugins: [forBrowsers],
  });
  const constant = (extension: string): string =>
    JSON.stringify(outputFiles.find(({ path }) => path.endsWith(extension))?.text);
  return { PAGE_SCRIPT: constant('.js'), PAGE_STYLE: constant('.css') };
}
