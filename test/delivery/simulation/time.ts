interface Alarm {
  at: number;
  task: () => void;
  owner: { isAlive: boolean };
  keepAlive: boolean;
}

/** Virtual time. Timers fire as in Node: a millisecond later at the soonest, and promises settle in between. */
export class Time {
  now = 1_000_000;
  /** How far the system's clock is from the monotonic one. */
  wallOffset = 1_800_000_000_000;
  fired = 0;
  readonly alarms = new Set<Alarm>();

  start(owner: Alarm['owner'], task: () => void, delayMs: number, keepAlive = false) {
    const alarm = { at: this.now + Math.max(Math.ceil(delayMs), 1), task, owner, keepAlive };
    this.alarms.add(alarm);
    return { stop: () => void this.alarms.delete(alarm) };
  }

  /** Lets time pass, or less of it if `isDone` says so. */
  async pass(durationMs: number, isDone = () => false) {
    const end = this.now + durationMs;
    await settle();
    while (!isDone()) {
      let next: Alarm | undefined;
      for (const alarm of this.alarms) if (alarm.at <= end && (!next || alarm.at < next.at)) next = alarm;
      this.now = Math.max(this.now, next?.at ?? end);
      if (!next) return;
      this.alarms.delete(next);
      if (!next.owner.isAlive) continue;
      this.fired++;
      next.task();
      await settle();
    }
  }
}

async function settle() {
  for (let turn = 0; turn < 4; turn++) await undefined;
}
