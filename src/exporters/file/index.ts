import { resolve } from 'node:path';
import { runBlocking } from '../../delivery/blocking.js';
import { BufferedOutput } from '../../delivery/buffered-output.js';
import { type Exporter, ManagedExporter } from '../../delivery/managed-exporter.js';
import { formatFor } from '../../formats/by-name.js';
import type { Format } from '../../formats/format.js';
import { checkOptions, refuse } from '../../options/check.js';
import { bytesOf, millisecondsOf } from '../../options/quantities.js';
import { wallTime } from '../../platform/real-time.js';
import { now } from '../../platform/timer.js';
import { reasonOf } from '../../platform/warn.js';
import type { LogRecord } from '../../record/log-record.js';
import { emptyFile, pointLink } from './entries.js';
import { Housekeeper } from './housekeeper.js';
import { type Layout, type Layouts, layoutsFor } from './layout.js';
import { type FilePolicy, LiveFile } from './live-file.js';
import { FILE_CHECKS, type FileOptions } from './options.js';

export type { FileOptions } from './options.js';

const MAX_OPEN_FILES = 64;
/** Files past this many are appended to, since one that was forgotten would be emptied twice. */
const MAX_EMPTIED_FILES = 10_000;

/** A path that is being written. */
interface Slot {
  /** What the template gave. */
  readonly name: string;
  /** Empty if names hold no date. */
  readonly date: string;
  readonly file: LiveFile;
  readonly output: BufferedOutput;
}

class FileExporter extends ManagedExporter {
  override readonly followsRuntimeRules: boolean = true;
  private readonly format: Format;
  private readonly policy: FilePolicy;
  private readonly housekeeper: Housekeeper | undefined;
  /** By name, least recently used first. */
  private readonly slots = new Map<string, Slot>();
  private latest: Slot | undefined;
  /** The only output, if the path is no template. */
  private fixed: BufferedOutput | undefined;
  private isSync: boolean;
  private readonly link: string | undefined;
  /** Undefined if files are appended to. */
  private readonly emptied: Set<string> | undefined;

  constructor(
    options: FileOptions,
    private readonly layouts: Layouts,
  ) {
    super(options.name ?? 'file');
    const { maxSize = Infinity, maxFiles = Infinity, maxAge = Infinity, compress = false } = options;
    const warn = (message: string): void => this.reporter.report('warning', message);
    this.format = formatFor(options);
    this.isSync = options.sync ?? false;
    this.link = options.link && resolve(options.link);
    this.policy = {
      maxBytes: bytesOf(maxSize),
      compress,
      isClosed: () => this.isClosed,
      rotated: (family) => this.housekeeper?.finished(family),
      warn,
    };
    this.emptied = options.append === false ? new Set() : undefined;
    if (layouts.onlyPath !== undefined) this.startAfresh(layouts.onlyPath);
    if (maxFiles === Infinity && maxAge === Infinity && !compress) return;
    this.housekeeper = new Housekeeper({
      maxFiles,
      maxAgeMs: millisecondsOf(maxAge),
      compress,
      today: () => layouts.calendar.dateAt(wallTime()),
      isInUse: (path) => [...this.slots.values()].some(({ file }) => file.path === path),
      warn,
    });
  }

  protected get queued(): number {
    return [...this.slots.values()].reduce((sum, { output }) => sum + output.queued, 0);
  }

  protected receive(record: LogRecord): void {
    (this.fixed ?? this.slotFor(record).output).append(record);
  }

  async drain(deadline: number): Promise<void> {
    await Promise.all([...this.slots.values()].map(({ output }) => output.drain(deadline)));
  }

  protected async release(deadline: number): Promise<void> {
    runBlocking([...this.slots.values()].map(({ output }) => output.drainBlocking(deadline)));
    this.isSync = true;
    for (const { file, output } of this.slots.values()) {
      output.isSync = true;
      file.close();
    }
    await this.housekeeper?.stop(deadline);
  }

  private slotFor(record: LogRecord): Slot {
    const layout = this.layouts.of(record);
    const name = layout.template.nameFor(record);
    if (this.latest?.name === name) return this.latest;
    const known = this.slots.get(name);
    const slot = known ?? this.newSlot(layout, name, record);
    this.slots.delete(name);
    this.slots.set(name, slot);
    this.latest = slot;
    if (known === undefined) this.makeWayFor(slot);
    return slot;
  }

  private newSlot(layout: Layout, name: string, record: LogRecord): Slot {
    const file = new LiveFile(layout.pathOf(name), layout.familyOf(record), this.policy);
    const output = new BufferedOutput(this, this.format, file);
    output.isSync = this.isSync;
    if (this.layouts.onlyPath !== undefined) this.fixed = output;
    this.startAfresh(file.path);
    const date = layout.dateOf(record);
    // A late record of an earlier period must not take the link back, nor one from the future take it away.
    if (this.link !== undefined && date === this.layouts.calendar.dateAt(wallTime()))
      this.pointLinkAt(this.link, file.path);
    return { name, date, file, output };
  }

  private pointLinkAt(link: string, path: string): void {
    try {
      pointLink(link, path);
    } catch (thrown) {
      this.policy.warn(`cannot link ${link} to the current file: ${reasonOf(thrown)}`);
    }
  }

  private startAfresh(path: string): void {
    const { emptied } = this;
    if (emptied === undefined || emptied.has(path) || emptied.size >= MAX_EMPTIED_FILES) return;
    emptied.add(path);
    try {
      emptyFile(path);
    } catch (thrown) {
      this.policy.warn(`cannot empty ${path}: ${reasonOf(thrown)}`);
    }
  }

  /** Closes the files of earlier periods, and the least recently used if too many are open. */
  private makeWayFor(slot: Slot): void {
    const past = [...this.slots.values()].filter(({ date }) => date < slot.date);
    for (const each of past) this.retire(each);
    if (this.slots.size > MAX_OPEN_FILES) this.retire(this.slots.values().next().value as Slot);
    for (const { file } of past) this.housekeeper?.tidy(file.family);
    this.housekeeper?.adopt(slot.file.family);
  }

  private retire({ name, file, output }: Slot): void {
    runBlocking([output.drainBlocking(now())]);
    file.close();
    this.slots.delete(name);
  }
}

/** Appends records to a file, creating its directory. It can rotate by size and time, compress and delete. */
export function fileExporter(options: FileOptions): Exporter {
  checkOptions('fileExporter', options, FILE_CHECKS, ['path']);
  const layouts = layoutsFor(options);
  const movesOn = layouts.has('date') || layouts.has('pid') || (layouts.has('instanceId') && options.maxAge);
  const idle = (['maxFiles', 'maxAge', 'compress'] as const).find((key) => options[key]);
  if (idle !== undefined && options.maxSize === undefined && !movesOn) {
    refuse(`fileExporter options.${idle}`, 'applies to rotated files: set maxSize or every as well');
  }
  if (
    options.link !== undefined &&
    (!layouts.has('date') || layouts.has('logger') || typeof options.path === 'function')
  )
    refuse(
      'fileExporter options.link',
      'needs one dated file at a time: a path with every or {date}, and no {logger} or function',
    );
  return new FileExporter(options, layouts);
}
