import { ownString } from '../../platform/engine.js';

/** How many groups a table holds. */
export const MAX_GROUPS = 10_000;

const MAX_TEXT_LENGTH = 300;

/** The start of `text`, in a form that is safe to hold on to: it keeps no longer line alive. */
export function kept(text: string, length = MAX_TEXT_LENGTH): string {
  return ownString(text.length > length ? text.slice(0, length).replace(/[\ud800-\udbff]$/, '') : text);
}

/** Groups by key, at most `MAX_GROUPS`. When it is full, the tenth that ranks last is forgotten. */
export class Groups<Group extends { readonly count: number }> {
  /** The sum of the counts of the groups that were forgotten. */
  forgotten = 0;
  private readonly byKey = new Map<string, Group>();

  constructor(private readonly order: (a: Group, b: Group) => number) {}

  get size(): number {
    return this.byKey.size;
  }

  /** The group of `key`, which `start` makes if it is new. */
  at(key: string, start: () => Group): Group {
    let group = this.byKey.get(key);
    if (group !== undefined) return group;
    if (this.byKey.size >= MAX_GROUPS) this.forgetLast();
    group = start();
    this.byKey.set(ownString(key), group);
    return group;
  }

  ranked(): Group[] {
    return [...this.byKey.values()].sort(this.order);
  }

  private forgetLast(): void {
    const ranked = [...this.byKey].sort(([, a], [, b]) => this.order(a, b));
    for (const [key, { count }] of ranked.slice(-MAX_GROUPS / 10)) {
      this.byKey.delete(key);
      this.forgotten += count;
    }
  }
}
