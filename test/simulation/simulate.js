// One run: the shipped nodes and SDK in one thread, through a storm of faults and out the other side.

import { checkHistory } from '../history/check.js';
import { History } from '../history/history.js';
import { FaultyClient } from './adversaries/faulty-client.js';
import { corruptionOf } from './adversaries/index.js';
import { LockHog } from './adversaries/lock-hog.js';
import { Thief } from './adversaries/thief.js';
import { auditLogs } from './audit.js';
import { Banker } from './clients/banker.js';
import { Chronicler } from './clients/chronicler.js';
import { Council } from './clients/council.js';
import { Historian } from './clients/historian.js';
import { holdersOf } from './clients/market.js';
import { Scribe } from './clients/scribe.js';
import { Tallier } from './clients/tallier.js';
import { Trader } from './clients/trader.js';
import { Watcher } from './clients/watcher.js';
import { changeMembers } from './operators.js';
import { playSplit } from './partitions/play.js';
import { drawSplitPlan } from './partitions/plan.js';
import { SplitRun } from './partitions/split-run.js';
import { drawPlan } from './plan.js';
import { ReplicaMachine } from './replicas/machine.js';
import { gatherRevisitors } from './replicas/revisitor.js';
import { comeToRest } from './rest.js';
import { auditStore } from './store-audit.js';
import { startStorm } from './storm.js';
import { withCheapSignatures } from './world/identities.js';
import { Machine } from './world/machine.js';
import { Random } from './world/random.js';
import { World } from './world/world.js';

export const replayCommand = (seed, isSplit) =>
  `npm run simulate -- --seed ${seed} --runs 1 --${isSplit ? '' : 'no-'}partitions --trace`;

/** The same seed gives the same run. `violations` is empty if every invariant held. */
export async function simulate(
  seed,
  {
    isSplit = false,
    draw = isSplit ? drawSplitPlan : drawPlan,
    print,
    realSignatures = false,
  } = {},
) {
  const run = async () => {
    const random = new Random(seed);
    const world = new (isSplit ? SplitRun : World)(draw(random), random, print);
    world.trace(JSON.stringify(world.plan));
    await (isSplit ? playSplit : play)(world).catch((error) => world.fail(error.stack));
    const { violations, counters, fingerprint, scheduler } = world;
    return {
      seed,
      violations: [...violations],
      counts: counters.counts,
      fingerprint: `${scheduler.steps}:${fingerprint}`,
    };
  };
  return realSignatures ? run() : withCheapSignatures(run);
}

async function play(world) {
  const { plan, random, counters } = world;
  const history = new History();
  buildMachines(world);
  const { work, checkBooks } = gatherClients(world, history);
  const readers = plan.readers && gatherReaders(world);
  const talliers = plan.hotKey ? gatherTalliers(world) : [];
  const revisit = plan.replicas && gatherRevisitors(world);
  for (const place of [...world.machines, ...world.clients])
    place.clockOffsetMs = random.between(-plan.skewMs, plan.skewMs);
  for (const machine of world.machines) if (machine.member < plan.size) machine.commission();
  for (const replica of world.replicas) replica.commission();
  world.scheduler.after(plan.stormMs, startStorm(world));

  const jobs = [work(), readers?.work(), revisit?.(), ...talliers.map((each) => each.work())];
  await world.finish('the clients and admins to finish', Promise.all(jobs));
  if (plan.hotKey) await world.finish('the tally', talliers[0].checkTally(talliers));
  if (readers) await world.finish('the last outcomes', readers.settleDoubts());
  // It is new, and so knows the founders only.
  const latecomer = new Chronicler(world, history, plan.clients);
  await world.finish('the last read', latecomer.readEverything());
  if (latecomer.session.cluster.changes.length > 1)
    counters.add('several changes followed at once');
  await comeToRest(world);
  if (checkBooks) await world.finish('the last look at the books', checkBooks());
  if (readers) await world.finish('the last look at the past', readers.checkPast());
  if (world.violations.size > 0) return;

  world.doorman.audit();
  auditLogs(world);
  for (const machine of world.correctMembers) {
    const { firstSnapshot } = machine.node.state;
    if (firstSnapshot > 0) auditStore(world, machine);
  }
  if (plan.isCalm) {
    counters.add('correct leader, on a calm network');
    if (world.watchman.term.view > (plan.leaders?.[0] ?? 0))
      world.fail('faulty backups or clients deposed a correct leader');
  }
  for (const { kind, explanation } of checkHistory(history)) world.fail(`${kind}: ${explanation}`);
}

function buildMachines(world) {
  const { plan, machines, counters } = world;
  counters.add(`size: ${plan.size}`);
  for (const member of plan.nodes.keys()) {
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
  for (const number of plan.replicas?.keys() ?? []) new ReplicaMachine(world, number);
}

function gatherClients(world, history) {
  const { plan, keys } = world;
  const jobs = Array.from({ length: plan.clients }, (_, number) => {
    const chronicler = new Chronicler(world, history, number);
    return () => chronicler.work();
  });
  const work = () => Promise.all(jobs.map((job) => job()));
  if (plan.hasFaultyClient) new FaultyClient(world);
  const council = (plan.money ?? plan.changes) && new Council(world);
  if (plan.changes) jobs.push(() => changeMembers(world, council));
  if (plan.money === undefined) return { work };

  if (plan.money.hasThief)
    for (const signer of [keys.thief, keys.drifter]) new Thief(world, signer);
  const banker = new Banker(world);
  const traders = [...holdersOf(world)]
    .slice(0, plan.money.traders)
    .map(([name, signer]) => new Trader(world, name, signer));
  jobs.push(
    () => council.govern(),
    () => banker.openBooks().then(() => Promise.all(traders.map((trader) => trader.work()))),
  );
  const checkBooks = () => {
    for (const trader of traders) trader.checkPayments();
    return banker.checkBooks();
  };
  return { work, checkBooks };
}

function gatherTalliers(world) {
  if (world.plan.hotKey.hasHog) new LockHog(world);
  const signers = world.keys.chroniclers.slice(1, 4);
  return signers.map((signer, number) => new Tallier(world, `tallier ${number}`, signer));
}

function gatherReaders(world) {
  const { keys, plan, random } = world;
  const [first, second, third] = keys.chroniclers.slice(2);
  const scribes = [first, second].map(
    (signer, number) =>
      new Scribe(world, `scribe ${number}`, signer, {
        isImpatient: plan.prunes || random.chance(0.6),
      }),
  );
  const historian = new Historian(world, 'the historian', third);
  const watcher = new Watcher(world, third);
  return {
    work() {
      watcher.start();
      return Promise.all([...scribes, historian].map((client) => client.work()));
    },
    settleDoubts: () => scribes[0].settleDoubts(),
    checkPast() {
      // These know the founders only, and have caught no liar yet.
      const lateWatcher = new Watcher(world, first);
      lateWatcher.start();
      const lateScribe = new Scribe(world, 'the late scribe', second);
      return Promise.all([
        watcher.catchUp(),
        lateWatcher.catchUp(),
        historian.checkOldest(),
        lateScribe.checkLastOutcome(),
      ]);
    },
  };
}
