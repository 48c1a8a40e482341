// Drives the real queue, spool and sender through random bursts, answers, hangs, clock steps, full disks, kills and
// restarts. After every step, each record must be delivered, held or counted.
// SIMULATION_RUNS=1000000 runs more schedules. SIMULATION_SEED=123 replays one, or with both, starts at it.
import { expect, test } from 'vitest';
import { World } from './world.js';

const { SIMULATION_SEED, SIMULATION_RUNS = SIMULATION_SEED ? 1 : 2000 } = process.env;
const [first, runs] = [Number(SIMULATION_SEED ?? 1), Number(SIMULATION_RUNS)];

async function run(seed: number) {
  const world = new World(seed);
  await world.run().catch((thrown) => world.check(false, `nothing throws: ${thrown.stack}`));
  return world;
}

test(`the queue, the spool and the sender keep their promises in ${runs} random schedules`, {
  timeout: 60_000 + runs * 50,
}, async () => {
  for (let seed = first; seed < first + runs; seed++) {
    const { broken, story, settings } = await run(seed);
    if (broken.size === 0) continue;
    expect([...broken], [`SIMULATION_SEED=${seed}`, JSON.stringify(settings), ...story, 'broken'].join('\n')).toEqual(
      [],
    );
  }
});

test('a seed replays exactly', async () => {
  const course = ({ story, time, receiver }: World) => [story, time.now, time.fired, [...receiver.arrived]];
  for (let seed = 1; seed <= 20; seed++) expect(course(await run(seed))).toEqual(course(await run(seed)));
});
