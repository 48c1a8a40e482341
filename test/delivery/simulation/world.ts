import { type QueueSettings, queueSettings } from '../../../src/delivery/queue/queue-settings.js';
import { type Chance, chanceFrom } from './chance.js';
import { Directory } from './directory.js';
import { Process } from './process.js';
import { ALL_REPLIES, Receiver } from './receiver.js';
import { Time } from './time.js';

const STEPS = 24;
const HOUR_MS = 3_600_000;

/** One schedule: settings, processes, a disk and a receiver, and a row of events, all chosen by the seed. */
export class World {
  readonly chance: Chance;
  readonly time = new Time();
  readonly receiver: Receiver;
  readonly directory: Directory;
  readonly settings: QueueSettings;
  readonly maxBatchBytes: number;
  readonly maxRecordBytes: number;
  readonly concurrency: number;
  /** With `onDrop` each dropped record is known. Without it, the queue has a shorter way in a flood. */
  readonly namesDrops: boolean;
  readonly dropped = new Set<number>();
  readonly killed = new Set<number>();
  /** The events so far, and the promises that were broken. */
  readonly story: string[] = [];
  readonly broken = new Set<string>();
  /** How often something went wrong, or blocked all timers. */
  troubles = 0;
  /** How long timers have been blocked since they last caught up. */
  get blockedMs() {
    return this.time.now - (this.blockedSince ?? this.time.now);
  }
  private blockedSince: number | undefined;
  private readonly processes: Process[] = [];
  private records = 0;

  constructor(seed: number) {
    const chance = chanceFrom(seed);
    const { pick, oneIn } = chance;
    this.chance = chance;
    this.receiver = new Receiver(chance);
    this.directory = new Directory(
      this.time,
      (pid) => this.living.some((each) => each.pid === pid),
      (id) =>
        this.check(
          this.receiver.arrived.has(id) || this.receiver.refused.has(id),
          'the disk drops only what the receiver took or refused',
        ),
    );
    // Only with large records does a batch pass the size at which the sender suspects a limit.
    this.maxRecordBytes = oneIn(20) ? 30_000 : 300;
    this.maxBatchBytes = this.maxRecordBytes * pick(0.9, 8, 100);
    this.concurrency = pick(1, 4);
    this.namesDrops = !oneIn(3);
    this.settings = queueSettings({
      maxQueueBytes: this.maxRecordBytes * pick(20, 100, 10_000),
      maxQueueRecords: pick(undefined, undefined, 40),
      maxBatchRecords: pick(2, 6, 16, undefined),
      batchDelayMs: pick(0, undefined, undefined, 20_000),
      timeoutMs: pick(2000, undefined),
      shed: pick('newest', 'oldest'),
      retry: oneIn(6) ? { attempts: pick(1, 4), delayMs: 50 } : undefined,
      spool: oneIn(4) ? undefined : { dir: '', maxBytes: pick(30_000, 1e9, 1e9) },
    });
  }

  get isFaultless() {
    return this.troubles === 0;
  }

  private get living() {
    return this.processes.filter(({ isAlive }) => isAlive);
  }

  check(isTrue: boolean, promise: string) {
    if (!isTrue) this.broken.add(promise);
  }

  async run() {
    const events = Object.entries(this.events()).flatMap(([name, [weight, act]]) => Array(weight).fill({ name, act }));
    for (let step = 0; step < STEPS && this.broken.size === 0; step++) {
      const { name, act } = this.chance.pick(...events);
      const detail = await act(this.chance.pick(...this.living) ?? this.start());
      this.story.push(`${this.time.now}: ${name} ${detail ?? ''}`);
      for (const each of this.living) each.checkUp();
      this.checkDiskSize();
    }
    if (this.broken.size === 0) await this.recover();
  }

  /** What can happen, each with its weight. */
  private events(): Record<string, [number, (process: Process) => unknown]> {
    const { time, receiver, directory } = this;
    const { pick, below, oneIn } = this.chance;
    const trouble = (act: (process: Process) => unknown) => (process: Process) => {
      this.troubles++;
      return act(process);
    };
    return {
      burst: [8, (process) => this.burst(process, pick(1, 3, 10, 45))],
      wait: [8, () => this.pass(pick(1, 40, 300, 1500, 6000))],
      drain: [2, (process) => void process.drain(pick(0, 500, 5000), pick('flush', 'quick', 'final'))],
      mood: [3, trouble(() => (receiver.mood = Array.from({ length: pick(1, 1, 3) }, () => pick(...ALL_REPLIES))))],
      latency: [1, () => (receiver.latencyMs = pick(2, 60, 250, 1500))],
      allergy: [
        1,
        trouble(() => {
          if (oneIn(2)) receiver.maxBytes = this.maxRecordBytes * 3;
          else receiver.poisons.add(this.records + below(8));
          receiver.allergy = pick('reset', 'unauthorized', 'too large', 'hang');
          return [receiver.allergy, receiver.maxBytes, ...receiver.poisons];
        }),
      ],
      disk: [1, trouble(() => (directory.condition = pick('well', 'well', 'full', 'read-only')))],
      'clock step': [1, () => (time.wallOffset += pick(-HOUR_MS, -60_000, 60_000, HOUR_MS))],
      kill: [1, (process) => (oneIn(2) ? process.kill() : process.killAtDiskOperation(1 + below(8)))],
      exit: [1, trouble((process) => this.block(() => process.exit(pick(0, 4500))))],
      shutdown: [1, (process) => this.shutDown(process)],
      'second process': [1, () => this.living.length < 2 && this.start().pid],
    };
  }

  /** A restarted container has the pid of its predecessor. */
  private start() {
    const isTaken = this.living.some(({ pid }) => pid === 1);
    const pid = isTaken || this.chance.oneIn(2) ? 2 + this.processes.length : 1;
    const process = new Process(this, pid, `w${this.processes.length}`);
    this.processes.push(process);
    return process;
  }

  private burst(process: Process, count: number) {
    const { pick, below } = this.chance;
    for (let left = count; left > 0 && process.isAlive; left--) {
      process.log(this.records++, left % 41 === 3 ? 21 : pick(5, 9, 9, 17), 3 + below(this.maxRecordBytes - 2));
    }
    return `${count} in ${process.pid}`;
  }

  private async pass(durationMs: number, isDone?: () => boolean) {
    const { time } = this;
    const [fired, from] = [time.fired, time.now];
    await time.pass(durationMs, isDone);
    this.check(time.fired - fired < 20 + this.records * 8 + (time.now - from) / 10, 'no timer spins');
    return durationMs;
  }

  private async block(act: () => void) {
    this.blockedSince = this.time.now;
    act();
    await this.pass(100);
    this.blockedSince = undefined;
  }

  private async shutDown(process: Process) {
    let isOver = false;
    void process.drain(5000, 'final').then(() => (isOver = true));
    await this.pass(5001, () => isOver);
    this.check(isOver || !process.isAlive, 'a drain ends by its deadline');
    if (process.isAlive) process.shutDown();
  }

  /** Processes that share a spool can each fill it before they notice, and a copy may pass the limit for a moment. */
  private checkDiskSize() {
    const { spool } = this.settings;
    const { files, bytes } = this.directory;
    if (spool === undefined || files.size === 0) return;
    const spare = this.processes.length > 1 ? spool.maxBytes * (this.processes.length - 1) : 0;
    const copies = this.isFaultless ? 0 : 2 * Math.max(this.maxRecordBytes, 4096);
    this.check(
      bytes <= spool.maxBytes + spare + copies || this.settings.retry.attempts < Infinity,
      'the spool keeps to its size',
    );
  }

  private async recover() {
    const { receiver, directory } = this;
    const isOwed = (id: number) => !receiver.poisons.has(id) && !receiver.arrived.has(id) && !receiver.refused.has(id);
    const isDiskSent = () => !Array.from(directory.files.values()).some(({ ids }) => ids.some(isOwed));
    Object.assign(receiver, { mood: ['ok'], latencyMs: 2 });
    directory.condition = 'well';
    for (const each of this.living) each.killAtDiskOperation(Infinity);
    if (this.living.length === 0) this.start();
    const { living } = this;
    const queued = () => living.reduce((sum, each) => sum + each.queued, 0);
    const isAllergic = receiver.poisons.size > 0 || receiver.maxBytes < Infinity;
    if (isAllergic && this.settings.retry.attempts === Infinity) {
      this.story.push(`${this.time.now}: only the allergy is left`);
      const isThrough = () => queued() <= receiver.poisons.size && isDiskSent();
      await this.pass(HOUR_MS, isThrough);
      this.check(isThrough(), 'a bad batch holds up no other record');
    }
    this.story.push(`${this.time.now}: all is well`);
    receiver.poisons.clear();
    receiver.maxBytes = Infinity;
    const isEmpty = () => queued() === 0 && isDiskSent();
    await this.pass(HOUR_MS, () => isEmpty() && living.every((each) => each.spooled === 0));
    this.check(isEmpty(), 'a good receiver gets all that is held');
    this.check(
      living.every((each) => each.spooled === 0),
      'in the end nobody counts records as spooled',
    );
    for (const each of living) each.checkUp();
    let missing = 0;
    for (let id = 0; id < this.records; id++)
      if (!receiver.arrived.has(id) && !this.killed.has(id) && !receiver.refused.has(id)) missing++;
    const counted = this.processes.reduce((sum, { tally }) => sum + tally.dropped, 0);
    this.check(missing <= counted, 'each record that never arrived was counted, or went with a kill');
  }
}
