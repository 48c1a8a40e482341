/** False only if it is certain that no package with this in its name has been loaded. In a bundle it never is. */
export function mayBeLoaded(_name: string): boolean {
  return true;
}
