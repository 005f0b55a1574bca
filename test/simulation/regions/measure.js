// One run: transactions arrive at random times, whether or not earlier ones have ended.

import { withCheapSignatures } from '../world/identities.js';
import { Random } from '../world/random.js';
import { Deployment } from './deployment.js';
import { REGIONS } from './globe.js';
import { MIXES, SocialNetwork } from './social-network.js';

const CLIENTS_PER_REGION = 2;
/** For leaders to take their places, and for clients to find the nearest members. */
const WARM_UP_MS = 10_000;

/** `users` and `perSecond` are for each region. Resolves to a sample for each transaction after the warm-up. */
export function measure({ deployment, mix, seed, seconds, users, perSecond, ...options }) {
  const { prefersHome = true, warmUpMs = WARM_UP_MS } = options;
  return withCheapSignatures(async () => {
    const world = new Deployment(deployment, new Random(seed), { prefersHome });
    const { scheduler } = world;
    const network = new SocialNetwork(users);
    await world.start();
    const clients = REGIONS.map((_, region) =>
      Array.from({ length: CLIENTS_PER_REGION }, () => world.connect(region)),
    );
    await world.run(Promise.all(clients.map(([db], region) => network.populate(db, region))));
    // A far member may not have the last users yet, and a client that has seen nothing would take that.
    await world.run(new Promise((resolve) => scheduler.after(1000, resolve)));

    const samples = [];
    const fromMs = scheduler.nowMs + warmUpMs;
    const arrivals = new Random(seed + 2 ** 32);
    const calls = [];
    const gapMs = () => (-1000 * Math.log(1 - arrivals.fraction())) / (perSecond * REGIONS.length);
    for (let atMs = gapMs(); atMs < warmUpMs + 1000 * seconds; atMs += gapMs()) {
      const region = arrivals.integer(0, REGIONS.length - 1);
      const db = arrivals.pick(clients[region]);
      const { run, ...sample } = network.draw(region, MIXES[mix], arrivals);
      const call = async () => {
        const startMs = scheduler.nowMs;
        await run(db);
        if (startMs >= fromMs) samples.push({ ...sample, region, ms: scheduler.nowMs - startMs });
      };
      calls.push(new Promise((resolve) => scheduler.after(atMs, resolve)).then(call));
    }
    await world.run(Promise.all(calls));
    return { samples, ledFrom: world.ledFrom };
  });
}

/** Local means that all the keys are in the partition of the client's region, whatever it then waits for. */
export const CLASSES = {
  local: ({ isGlobal }) => !isGlobal,
  'local update': ({ isGlobal, kind }) => !isGlobal && kind !== 'timeline',
  'local timeline': ({ isGlobal, kind }) => !isGlobal && kind === 'timeline',
  'global follow': ({ isGlobal, kind }) => isGlobal && kind === 'follow',
  'global timeline': ({ isGlobal, kind }) => isGlobal && kind === 'timeline',
};

/** By nearest rank. Undefined if the class has no samples. */
export function percentileMs(samples, name, percent) {
  const sorted = Float64Array.from(samples.filter(CLASSES[name]), ({ ms }) => ms).sort();
  return sorted[Math.ceil((sorted.length * percent) / 100) - 1];
}
