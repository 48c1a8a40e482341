import type { Destination, Entry, Outcome } from '../../../src/delivery/destination.js';
import { Dispatcher } from '../../../src/delivery/queue/dispatcher.js';
import { EntryQueue } from '../../../src/delivery/queue/entry-queue.js';
import { Spool } from '../../../src/delivery/spool/spool.js';
import type { Clock } from '../../../src/delivery/timing.js';
import type { Urgency } from '../../../src/pipeline/sinks.js';
import { bytesOf, idOf } from './receiver.js';
import type { World } from './world.js';

/** What the spool promises: older records survive a kill. */
const SAVED_WITHIN_MS = 1400;

/** One run of a program: the real queue, spool and sender, with the world's clock, disk and receiver. */
export class Process {
  isAlive = true;
  operationsLeft = Infinity;
  readonly tally = { accepted: 0, delivered: 0, dropped: 0 };
  /** Its records that may be in its memory alone, with the time of each. */
  private readonly logged = new Map<number, number>();
  private readonly confirmed = new Set<number>();
  private readonly queue = new EntryQueue();
  private readonly spool: Spool | undefined;
  private readonly dispatcher: Dispatcher;
  private isPending = false;
  private hasSpoolFailed = false;
  private leftAloneUntil = 0;
  private requests = 0;
  private drains = 0;

  constructor(
    private readonly world: World,
    readonly pid: number,
    writer: string,
  ) {
    const { time, chance, settings } = world;
    const clock: Clock = {
      now: () => time.now,
      startTimer: (task, delayMs, keepAlive) => time.start(this, task, delayMs, keepAlive),
      random: chance.next,
    };
    const ledger = {
      tally: this.tally,
      lose: (count: number) => {
        this.tally.dropped += count;
      },
      reporter: {
        report: (code: string) => {
          this.hasSpoolFailed ||= code === 'spool';
        },
      },
    };
    this.spool =
      settings.spool && new Spool(world.directory.diskFor(this, writer), clock, settings.spool.maxBytes, ledger);
    this.dispatcher = new Dispatcher({
      destination: this.destination(),
      settings,
      queue: this.queue,
      spool: this.spool,
      clock,
      ledger,
      scrub: (text) => text,
      untraced: (send) => send(),
      isLeaving: () => false,
      isHandlerBound: false,
      isOutOfPatience: () => false,
      setPending: (isPending) => {
        this.isPending = isPending;
      },
    });
    this.dispatcher.open('simulated');
  }

  get queued() {
    return this.dispatcher.queued;
  }

  get spooled() {
    return this.spool?.count ?? 0;
  }

  log(id: number, severity: number, size: number) {
    this.tally.accepted++;
    this.logged.set(id, this.world.time.now);
    this.dispatcher.add({ id, severity, size } as never);
    this.dispatcher.resume();
  }

  async drain(durationMs: number, urgency: Urgency) {
    const { world } = this;
    const deadline = world.time.now + durationMs;
    const { troubles, receiver } = world;
    const isCalm = world.isFaultless || (this.requests === 0 && this.leftAloneUntil <= world.time.now);
    const mustDeliver = isCalm && receiver.isWell && !this.dispatcher.pace.isFailing && urgency === 'flush';
    const before = mustDeliver ? [...this.logged.keys()] : [];
    this.drains++;
    await this.dispatcher.drain(deadline, urgency);
    this.drains--;
    if (!this.isAlive || world.troubles > troubles) return;
    world.check(world.time.now <= deadline + 1, 'a drain ends by its deadline');
    if (world.time.now > deadline - 400 || this.tally.dropped > 0) return;
    const isSafe = (id: number) => this.confirmed.has(id) || world.directory.copies.has(id);
    world.check(before.every(isSafe), 'a flush at a good receiver ends only when all earlier records are safe');
  }

  /** `process.exit()`: only what has registered for it is drained. */
  exit(durationMs: number) {
    const deadline = this.world.time.now + durationMs;
    for (const waitMs of this.isPending ? this.dispatcher.drainBlocking(deadline) : []) {
      this.world.time.now += Math.ceil(waitMs);
    }
    if (this.isAlive) this.world.check(this.world.time.now <= deadline, 'the exit keeps its deadline');
    this.end();
  }

  shutDown() {
    this.dispatcher.close();
    this.end();
  }

  kill() {
    const { world } = this;
    if (!this.isAlive) return;
    this.isAlive = false;
    this.forgetSafeRecords();
    const isPromised = this.spool && !this.hasSpoolFailed && this.tally.dropped === 0;
    for (const [id, at] of this.logged) {
      world.check(!isPromised || world.time.now - at < SAVED_WITHIN_MS + world.blockedMs, 'a kill loses a second');
      world.killed.add(id);
    }
  }

  killAtDiskOperation(number: number) {
    this.operationsLeft = number;
  }

  /** What must hold after every step. */
  checkUp() {
    const { world, tally, queue } = this;
    const { maxQueueBytes, maxQueueRecords, maxBatchRecords } = world.settings;
    const { batches } = this.dispatcher.outbox;
    const inMemory = batches.filter(({ hold }) => !hold);
    const weight = inMemory.reduce((bytes, batch) => bytes + batch.weight, queue.weight);
    const count = inMemory.reduce((records, { entries }) => records + entries.length, queue.count);
    const sum = tally.delivered + this.queued + this.spooled + tally.dropped;
    world.check(sum === tally.accepted && this.spooled >= 0, 'the stats add up');
    world.check(weight <= maxQueueBytes, 'the queue keeps to its bytes');
    world.check(count <= maxQueueRecords, 'the queue keeps to its records');
    const loaded = batches.reduce((bytes, { weight }) => bytes + weight, 0);
    const largest = Math.max(world.maxBatchBytes, world.maxRecordBytes) + maxBatchRecords * 64;
    world.check(loaded <= maxQueueBytes + (world.concurrency + 1) * largest, 'the batches that are out are bounded');
    world.check(this.isPending || this.queued === 0, 'what is queued is registered for the exit');
    this.forgetSafeRecords();
    const unnamed = world.namesDrops ? 0 : tally.dropped;
    world.check(this.logged.size <= this.queued + unnamed, 'each record is delivered, held or counted');
    const isKeptAlive = [...world.time.alarms].some(({ owner, keepAlive }) => owner === this && keepAlive);
    world.check(this.drains > 0 || !isKeptAlive, 'only a drain keeps the process alive');
  }

  private end() {
    if (!this.isAlive) return;
    this.checkUp();
    this.world.check(this.queued === 0, 'the end leaves nothing in memory');
    this.isAlive = false;
  }

  private forgetSafeRecords() {
    const { receiver, directory, dropped } = this.world;
    for (const id of this.logged.keys()) {
      const isSafe = receiver.arrived.has(id) || receiver.refused.has(id) || directory.copies.has(id);
      if (isSafe || dropped.has(id)) this.logged.delete(id);
    }
  }

  private request(entries: readonly Entry[]) {
    const { world } = this;
    if (!this.isAlive) return undefined;
    const isWithin = entries.length <= world.settings.maxBatchRecords && bytesOf(entries) <= world.maxBatchBytes;
    world.check(entries.length === 1 || (entries.length > 1 && isWithin), 'a batch keeps to its limits');
    world.check(world.time.now >= this.leftAloneUntil, 'a wait that the receiver asks for is kept');
    return world.receiver.answer(entries);
  }

  private heard(entries: readonly Entry[], outcome: Outcome) {
    if (outcome.kind === 'delivered') for (const entry of entries) this.confirmed.add(idOf(entry));
    const waitMs = outcome.kind === 'retry' ? outcome.afterMs : outcome.pauseMs;
    if (waitMs) this.leftAloneUntil = Math.max(this.leftAloneUntil, this.world.time.now + waitMs);
    return outcome;
  }

  private destination(): Destination {
    const { world } = this;
    const { time, receiver } = world;
    const encode = ({ id, size }) => {
      const data = new Uint8Array(size);
      [data[0], data[1], data[2]] = [id, id >> 8, id >> 16];
      return { group: id % 50 === 0 ? 'other' : '', data };
    };
    const onDrop = (entries: readonly Entry[]) => {
      if (this.isAlive) for (const entry of entries) world.dropped.add(idOf(entry));
    };
    return {
      maxBatchBytes: world.maxBatchBytes,
      concurrency: world.concurrency,
      encode(record, out) {
        const { group, data } = encode(record as never);
        out.append(data);
        return group;
      },
      onDrop: world.namesDrops ? onDrop : undefined,
      send: (entries, signal) =>
        new Promise((resolve) => {
          const outcome = this.request(entries);
          world.check(++this.requests <= world.concurrency, 'requests keep to the concurrency');
          const reply = () => {
            this.requests--;
            resolve(this.heard(entries, outcome));
          };
          const timer = outcome && time.start(this, reply, receiver.latencyMs);
          signal.onabort = () => {
            this.requests--;
            timer?.stop();
          };
        }),
      sendBlocking: function* (batches, timeoutMs) {
        const outcomes = batches.map((entries) => this.request(entries));
        const isLate = receiver.latencyMs > timeoutMs;
        yield isLate || outcomes.includes(undefined) ? Math.floor(timeoutMs) : receiver.latencyMs;
        return outcomes.map((each, index) =>
          each && !isLate ? this.heard(batches[index], each) : { kind: 'retry', message: 'late' },
        );
      }.bind(this),
    };
  }
}
