// One run: the shipped nodes and SDK in one thread, through a storm of faults and out the other side.

import { checkHistory } from '../history/check.js';
import { History } from '../history/history.js';
import { FaultyClient } from './adversaries/faulty-client.js';
import { corruptionOf } from './adversaries/index.js';
import { auditLedger } from './audit.js';
import { Client, PATIENT_MS } from './client.js';
import { drawPlan } from './plan.js';
import { auditStore, unfinishedWorkOf } from './store-audit.js';
import { startStorm } from './storm.js';
import { withCheapSignatures } from './world/identities.js';
import { Machine } from './world/machine.js';
import { Random } from './world/random.js';
import { World } from './world/world.js';

export const replayCommand = (seed) => `npm run simulate -- --seed ${seed} --runs 1 --trace`;

/** The same seed gives the same run. `violations` is empty if every invariant held. */
export async function simulate(seed, { draw = drawPlan, print, realSignatures = false } = {}) {
  const run = async () => {
    const random = new Random(seed);
    const world = new World(draw(random), random, print);
    world.trace(JSON.stringify(world.plan));
    await play(world).catch((error) => world.fail(error.stack));
    const { violations, counters, watchman, scheduler } = world;
    return {
      seed,
      violations: [...violations],
      counts: counters.counts,
      fingerprint: `${scheduler.steps}:${watchman.fingerprint}`,
    };
  };
  return realSignatures ? run() : withCheapSignatures(run);
}

async function play(world) {
  const history = new History();
  const clients = populate(world, history);
  const endStorm = startStorm(world);
  world.scheduler.after(world.plan.stormMs, endStorm);

  await finish(world, 'the clients to finish', Promise.all(clients.map((client) => client.work())));
  await finish(world, 'the last read', clients[0].readEverything());
  await comeToRest(world);
  if (world.violations.size > 0) return;
  auditLedger(world);
  for (const machine of world.correctMachines) {
    const { firstSnapshot } = machine.node.state;
    if (firstSnapshot > 0) auditStore(world, machine);
  }
  if (world.plan.isCalm) {
    world.counters.add('correct leader, on a calm network');
    if (world.watchman.highestView > 0)
      world.fail('faulty backups or clients deposed a correct leader');
  }
  for (const { kind, explanation } of checkHistory(history)) world.fail(`${kind}: ${explanation}`);
}

function populate(world, history) {
  const { plan, random, machines, counters } = world;
  counters.add(`size: ${plan.size}`);
  for (let member = 0; member < plan.size; member++) {
    const adversary = plan.faulty[member];
    machines.push(
      new Machine(world, member, {
        isCorrect: !adversary,
        corrupt: adversary && corruptionOf(world, member, adversary),
      }),
    );
  }
  for (const [member, adversary] of Object.entries(plan.faulty)) {
    if (adversary !== 'twin') continue;
    machines.push(
      Object.assign(new Machine(world, Number(member), { isCorrect: false }), { side: 1 }),
    );
    counters.add('adversary: twin');
  }
  const clients = Array.from(
    { length: plan.clients },
    (_, number) => new Client(world, history, number),
  );
  world.clients.push(...clients, ...(plan.hasFaultyClient ? [new FaultyClient(world)] : []));
  for (const place of [...machines, ...world.clients])
    place.clockOffsetMs = random.between(-plan.skewMs, plan.skewMs);
  for (const machine of machines) machine.start();
  return clients;
}

async function finish(world, what, work) {
  let isDone = false;
  work.then(
    () => (isDone = true),
    (error) => world.fail(error.stack),
  );
  if (!(await world.runUntil(() => isDone, 3 * PATIENT_MS)))
    world.fail(`waited in vain for ${what}`);
}

/** Every correct node must come to hold every block and to vote, and then no more may be made. */
async function comeToRest(world) {
  const { watchman, scheduler } = world;
  const untilMs = scheduler.nowMs + PATIENT_MS;
  while (world.violations.size === 0) {
    const [height, view] = [watchman.headers.length, watchman.highestView];
    await world.runUntil(() => false, world.plan.quietMs);
    const [problem] =
      watchman.headers.length > height || watchman.highestView > view
        ? ['an idle cluster keeps writing blocks or changing views']
        : world.correctMachines.flatMap((machine) => {
            const work = unfinishedWorkOf(world, machine);
            return work === undefined ? [] : `${machine.name} ${work}`;
          });
    if (problem === undefined) return;
    if (scheduler.nowMs >= untilMs) world.fail(problem);
  }
}
