/** `text.replace`, which fails the build if there is nothing to replace. `file` is for the message. */
export function rewrite(file: string, text: string, pattern: string | RegExp, replacement: string): string {
  const result = text.replace(pattern, replacement);
  if (result === text) throw new Error(`${file} no longer has ${pattern}, which the build rewrites`);
  return result;
}
