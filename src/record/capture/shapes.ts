// Records repeat their keys. What is known about a key, and about a sequence of keys, is worked out once.
import { type Fragment, fragmentOf } from '../../platform/byte-writer.js';
import { quoteJson } from './json-text.js';
import { interned } from './text.js';

/** Past this many keys and shapes together, all are forgotten, so that a flood of distinct keys costs no memory. */
const CAPACITY = 8192;
const LONGEST_REMEMBERED = 200;

/** How a policy judges a key. */
export interface Judgement {
  /** The key as it is stored: non-empty, well formed, bounded and free of secrets. */
  readonly name: string;
  readonly kind: string;
  /** It is stored as it is, and says nothing about its value. */
  readonly isPlain: boolean;
}

/** A key of an object. As a fragment it is `,"name":`. */
export class Key implements Judgement, Fragment {
  readonly name: string;
  readonly kind: string;
  readonly isPlain: boolean;
  readonly isRenamed: boolean;
  readonly words: readonly number[];
  readonly length: number;
  /** Guesses, which spare a look-up: the key that came after this one last time, and the first one inside its value. */
  next: Key | undefined = undefined;
  first: Key | undefined = undefined;

  constructor(
    readonly text: string,
    { name, kind, isPlain }: Judgement,
  ) {
    const { words, length } = fragmentOf(`,${quoteJson(name)}:`);
    this.name = name;
    this.kind = kind;
    this.isPlain = isPlain;
    this.isRenamed = name !== text;
    this.words = words;
    this.length = length;
  }
}

/** A record's top-level keys in their order: a node in the trie of all such sequences. */
export class Shape {
  readonly count: number;
  /** The longer shape that was asked for last, and the others by their last key. */
  next: Shape | undefined = undefined;
  others: Map<string, Shape> | undefined = undefined;
  private list: readonly string[] | undefined = undefined;
  /** What `hasRepeats` has found. */
  repeats: boolean | undefined = undefined;
  /** The latest writer of lines that found no key here to change, and so may copy the JSON as it is. */
  unchangedBy: object | undefined = undefined;

  constructor(
    /** The last key. */
    readonly key: Key,
    private readonly parent?: Shape,
  ) {
    this.count = parent ? parent.count + 1 : 0;
  }

  get names(): readonly string[] {
    if (this.list !== undefined) return this.list;
    const list: string[] = [];
    for (let shape: Shape = this; shape.parent; shape = shape.parent) list.push(shape.key.text);
    this.list = list.reverse();
    return list;
  }

  /** Whether a key occurs twice, in which case the later value holds. */
  get hasRepeats(): boolean {
    this.repeats ??= new Set(this.names).size < this.count;
    return this.repeats;
  }

  /** Whether `name` is among the keys after the first `skipped`. */
  has(name: string, skipped = 0): boolean {
    for (let shape: Shape = this; shape.count > skipped; shape = shape.parent as Shape) {
      if (shape.key.text === name) return true;
    }
    return false;
  }
}

/** The keys and shapes that one policy has met. */
export class Shapes {
  /** No keys at all. */
  readonly empty: Shape = new Shape(new Key('', { name: '', kind: '', isPlain: false }));
  private readonly keys = new Map<string, Key>();
  /** The shapes that lead to others, once for each of those. */
  private forks: Shape[] = [];

  constructor(private readonly judge: (key: string) => Judgement) {}

  keyOf(text: string): Key {
    if (text.length > LONGEST_REMEMBERED) return new Key(text, this.judge(text));
    return this.keys.get(text) ?? this.learnKey(text);
  }

  /** The key that follows `previous`, or is the first inside `owner`. It is the guess for next time. */
  keyAfter(previous: Key | undefined, owner: Key, text: string): Key {
    const key = this.keyOf(text);
    if (text.length > LONGEST_REMEMBERED) return key;
    if (previous === undefined) owner.first = key;
    else previous.next = key;
    return key;
  }

  /** `shape` with one more key. */
  after(shape: Shape, text: string): Shape {
    const guess = shape.next;
    return guess !== undefined && guess.key.text === text ? guess : this.lookUp(shape, text);
  }

  /** The keys of `shape` and then those of `later`. */
  joined(shape: Shape, later: Shape): Shape {
    let longer = shape;
    for (const name of later.names) longer = this.after(longer, name);
    return longer;
  }

  private lookUp(shape: Shape, text: string): Shape {
    let longer = shape.others?.get(text);
    if (longer === undefined) {
      longer = new Shape(this.keyOf(text), shape);
      if (text.length > LONGEST_REMEMBERED) return longer;
      this.makeRoom();
      this.forks.push(shape);
      // Most shapes lead to one other only, and need no map.
      if (shape.next !== undefined) {
        shape.others ??= new Map([[shape.next.key.text, shape.next]]);
        shape.others.set(longer.key.text, longer);
      }
    }
    shape.next = longer;
    return longer;
  }

  private learnKey(text: string): Key {
    const own = interned(text);
    const key = new Key(own, this.judge(own));
    this.makeRoom();
    this.keys.set(own, key);
    return key;
  }

  /** Links are cut too, or a shape that a logger still holds would keep the whole trie alive. */
  private makeRoom(): void {
    if (this.keys.size + this.forks.length < CAPACITY) return;
    for (const key of this.keys.values()) key.next = key.first = undefined;
    for (const shape of this.forks) shape.next = shape.others = undefined;
    this.keys.clear();
    this.forks = [];
  }
}
