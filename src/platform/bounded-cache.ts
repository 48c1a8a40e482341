const MAX_KEY_LENGTH = 200;

interface Slot<T> {
  readonly key: string;
  readonly value: T;
  /** The slot that was asked for after this one, last time. */
  next: Slot<T> | undefined;
}

/** Remembers `compute` by key. It starts afresh when full, so a flood of distinct keys costs no memory. */
export class BoundedCache<T> {
  private readonly slots = new Map<string, Slot<T>>();
  private last: Slot<T> | undefined = undefined;

  constructor(
    private readonly compute: (key: string) => T,
    private readonly capacity = 4096,
  ) {}

  get(key: string): T {
    // Keys come in the same order record after record, and a right guess spares the hash look-up.
    const guess = this.last?.next;
    if (guess === undefined || guess.key !== key) return this.lookUp(key);
    this.last = guess;
    return guess.value;
  }

  private lookUp(key: string): T {
    if (key.length > MAX_KEY_LENGTH) return this.compute(key);
    const slot = this.slots.get(key) ?? this.add(key);
    if (this.last !== undefined) this.last.next = slot;
    this.last = slot;
    return slot.value;
  }

  private add(key: string): Slot<T> {
    if (this.slots.size >= this.capacity) {
      this.slots.clear();
      this.last = undefined;
    }
    // Going through a property name interns the key, which lets later look-ups compare by identity.
    const interned = Object.keys({ [key]: 0 })[0] as string;
    const slot = { key: interned, value: this.compute(interned), next: undefined };
    this.slots.set(interned, slot);
    return slot;
  }
}
