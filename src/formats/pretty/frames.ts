import { workingDirectory } from '../../platform/runtime.js';
import { fits, visible, wrapped } from './text.js';
import type { Style } from './themes.js';

/** V8 and Java start a frame with `at`, and Python with `File`. */
const FRAME = /^\s+(at |File ")/;
/** Go puts a frame's place on a line of its own, below the function. */
const GO_PLACE = /^\t\S+\.(go|s):\d+/;
const PYTHON_SOURCE = /^ {4}(?! *(at |File "))/;
/** The last match in a path names the package. */
const PACKAGE = /(?:node_modules|(?:site|dist)-packages)[\\/]((?:@[^\\/]+[\\/])?[^\\/]+)|pkg\/mod\/([^@\s]{1,200})@/g;
const RUNTIME = /[( ](node|ext|bun):|\((<anonymous>|native|index \d+)\)|^at <anonymous>$|^at (runtime|net\/http)\./;
const MAX_PACKAGES_NAMED = 3;

/** A line of a stack, or a frame with the source that Python quotes below it. */
export interface StackItem {
  readonly isFrame: boolean;
  readonly lines: string[];
}

/** `text` with the working directory left out of the path in it. */
export function relativePaths(text: string): string {
  const base = workingDirectory();
  if (base === undefined || base.length < 4) return text;
  const url = `file://${base.startsWith('/') ? '' : '/'}${base.replaceAll('\\', '/').replaceAll(' ', '%20')}/`;
  for (const prefix of [url, `${base}/`, `${base}\\`]) {
    const at = text.indexOf(prefix);
    if (at === 0 || (at > 0 && ' ("'.includes(text.charAt(at - 1)))) return text.replace(prefix, '');
  }
  return text;
}

/** Tells the frames of a stack from its other lines. */
export function itemsOf(stack: string): StackItem[] {
  const items: StackItem[] = [];
  for (const line of stack.trimEnd().split(/\r?\n/)) {
    const last = items.at(-1);
    if (last?.isFrame === false && GO_PLACE.test(line)) {
      items[items.length - 1] = { isFrame: true, lines: [`at ${last.lines[0]} (${line.trim()})`] };
    } else if (last?.isFrame && last.lines[0]?.startsWith('File') && PYTHON_SOURCE.test(line)) {
      last.lines.push(line.slice(2));
    } else if (FRAME.test(line)) {
      items.push({ isFrame: true, lines: [line.trim()] });
    } else if (line !== '' || last !== undefined) {
      items.push({ isFrame: false, lines: [line] });
    }
  }
  return items;
}

/** The dependency that a frame lies in. It is empty for the runtime, and undefined for the application. */
export function packageOf(frame: string): string | undefined {
  const [, name, goModule] = [...frame.matchAll(PACKAGE)].at(-1) ?? [];
  return name ?? goModule?.split('/').at(-1) ?? (RUNTIME.test(frame) ? '' : undefined);
}

/** Draws the frames of one error and of its causes. */
export class Frames {
  /** The frames of the stacks drawn so far. */
  private readonly above = new Set<string>();

  constructor(
    private readonly style: Style,
    private readonly width: number,
    private readonly folds: boolean,
    private readonly ownRow?: (frame: string) => string,
  ) {}

  /** One stack. The frame that threw always shows; runs of frames in dependencies, or shown above, take one row. */
  draw(frames: readonly StackItem[]): string[] {
    const thrower = frames[0]?.lines[0]?.startsWith('File') ? frames.length - 1 : 0;
    const rows: string[][] = [];
    let run: StackItem[] = [];
    const endRun = (): void => {
      const alone = run.length === 1 ? this.rowsOf(run[0] as StackItem) : [];
      if (run.length > 0) rows.push(run.length === 1 && alone.length <= 1 ? alone : this.foldOf(run));
      run = [];
    };
    for (const [index, frame] of frames.entries()) {
      const [text = ''] = frame.lines;
      if (this.folds && index !== thrower && (this.above.has(text) || packageOf(text) !== undefined)) {
        run.push(frame);
      } else {
        endRun();
        rows.push(this.rowsOf(frame));
      }
    }
    endRun();
    for (const { lines } of frames) this.above.add(lines[0] as string);
    return rows.flat();
  }

  private rowsOf({ lines: [text = '', ...source] }: StackItem): string[] {
    const paint = packageOf(text) === undefined ? String : this.style.muted;
    // It is not wrapped, since it may hold a link's escape codes.
    if (this.ownRow) return [this.ownRow(visible(text))].filter(Boolean).map((row) => `  ${paint(row)}`);
    let frame = visible(relativePaths(text));
    if (this.folds && !fits(frame, this.width - 2))
      frame = frame.replace(/(?<=^at |\()[^(]*node_modules(?=[\\/])/, '…');
    const quoted = source.flatMap((line) => wrapped(visible(line), this.width - 2));
    return wrapped(frame, this.width - 4, this.width - 2)
      .map((part, index) => (index ? '    ' : '  ') + paint(part))
      .concat(quoted.map((line) => `  ${this.style.muted(line)}`));
  }

  private foldOf(run: readonly StackItem[]): string[] {
    const packages = run.map(({ lines }) => packageOf(lines[0] as string));
    const names = [...new Set(packages.filter(Boolean))];
    const places = names.length > MAX_PACKAGES_NAMED ? ['dependencies'] : names;
    if (packages.includes('')) places.push('the runtime');
    const where = [places.length > 0 && `in ${places.join(', ')}`, packages.includes(undefined) && 'as above'];
    const text = `… ${run.length} frame${run.length === 1 ? '' : 's'} ${where.filter(Boolean).join(', or ')}`;
    return wrapped(visible(text), this.width - 2).map((part) => `  ${this.style.muted(part)}`);
  }
}
