// The replicas that a seed adds to its cluster.

/** The modes in which a server that never leads has something to do. */
export const REPLICA_LIES = [
  'forge-reads',
  'stale-reads',
  'omit-keys',
  'false-past',
  'silent',
  'garbage',
];
const GROUPS = [
  ['1/1'],
  ['none'],
  ['1/1', 'none'],
  ['1/2', '2/2'],
  ['1/2', '2/2', 'none'],
  ['1/3', '2/3', '3/3'],
  ['1/3', '2/3', '3/3', 'none'],
  ['1/2', '2/2', '1/1', '1/1'],
];
/** Too large to sit in the tree, so that only the owner holds it. */
const VALUE_BYTES = 150;
/** Room for none of those, one, two, three, or all. */
const CACHE_BYTES = [0, 600, 1100, 1100, 1600, 100_000];

export function withReplicas(plan, random) {
  const slices = random.pick(GROUPS);
  const sources = [
    ...slices.map((_, number) => `replica${number}`),
    `node${random.integer(0, plan.size - 1)}`,
  ];
  // An owner that forges values has the most to find.
  const drawLie = () => (random.chance(0.3) ? 'forge-reads' : random.pick(REPLICA_LIES));
  const replicas = slices.map((slice, number) => ({
    slice,
    cacheBytes: random.pick(CACHE_BYTES),
    hasDisk: random.chance(0.5),
    crashesWhileCopying: random.chance(0.2),
    historyMs: random.pick([1000, 600_000, 600_000]),
    lagBlocks: random.pick([1, 256, 256]),
    startMs: random.pick([0, 0, random.between(0, plan.stormMs)]),
    follow: random.chance(0.5) ? random.pick(sources.toSpliced(number, 1)) : undefined,
    // Any number may lie, but the first is there to be checked.
    lie: number > 0 && random.chance(0.4) ? drawLie() : undefined,
  }));
  return { ...plan, replicas, valueBytes: VALUE_BYTES };
}
