import type { Network } from '../../node/network/network.js';
import { forgeReads, lieOutcomes, omitKeys, staleReads } from './lie-to-clients.js';
import { censor, equivocate, slow } from './mislead.js';
import type { ByzantineMode } from './modes.js';
import { garbage, silent } from './noise.js';
import { type Tampering, type Villain, tamperWith } from './tampering.js';

const TAMPERINGS: Record<ByzantineMode, (villain: Villain) => Tampering> = {
  'forge-reads': forgeReads,
  'stale-reads': staleReads,
  'omit-keys': omitKeys,
  'lie-outcomes': lieOutcomes,
  equivocate,
  censor,
  slow,
  silent,
  garbage,
};

/** Wraps an honest node's network so that the node behaves in this way. */
export function misbehave(mode: ByzantineMode, villain: Villain): (network: Network) => Network {
  return (network) => tamperWith(network, TAMPERINGS[mode](villain));
}
