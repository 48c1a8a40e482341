export const setUp = (options = '') => `import { configure } from 'spanlog'; const log = configure({ ${options} });`;
export const logMany = (count: number) => `for (let n = 0; n < ${count}; n++) log.info('record', { n });`;
export const numbers = (count: number) => Array.from({ length: count }, (_, n) => n);
export const ascending = (records: { attributes: { n: number } }[]) =>
  records.map(({ attributes }) => attributes.n).sort((a, b) => a - b);

/** The records that the lines on stderr count as lost. */
export const lostIn = (stderr: string) =>
  [...stderr.matchAll(/(\d+) records? lost/g)].reduce((sum, [, count]) => sum + Number(count), 0);
