import { fs } from './file-system.js';

/** A small text file that a setting names, in UTF-8 or, as PowerShell saves it, UTF-16. Throws if unreadable. */
export function readTextFile(path: string): string {
  const bytes = fs.readFileSync(path);
  if (bytes[0] === 0xfe && bytes[1] === 0xff) bytes.swap16();
  return bytes.toString(bytes[0] === 0xff && bytes[1] === 0xfe ? 'utf16le' : 'utf8').replace(/^\ufeff/, '');
}
