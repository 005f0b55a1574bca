/** The ways in which a node can be told to misbehave, to show that the others cope. */
export const BYZANTINE_MODES = [
  // To clients.
  'forge-reads',
  'stale-reads',
  'omit-keys',
  'lie-outcomes',
  // As leader.
  'equivocate',
  'censor',
  'slow',
  // To everyone.
  'silent',
  'garbage',
] as const;

export type ByzantineMode = (typeof BYZANTINE_MODES)[number];
