/** The metrics that only a replica has. */

import type { ReplicaState } from '../../node/read-replica/read-replica.js';
import { type Gauges, type Subject, addCounter, addStateMetrics } from './metrics.js';
import {
  type ByPartition,
  type ReplicaCondition,
  reasonsByPartition,
  reasonsNotServing,
} from './readiness.js';

const STATE_GAUGES: Gauges<ReplicaState> = {
  height: ['Height of the newest certified snapshot.', (state) => state.height],
  lag_blocks: ['Blocks behind the newest that any source has proved.', (state) => state.lagBlocks],
  cut_off: ['Whether no source will give it blocks.', (state) => state.isCutOff],
  oldest_snapshot: ['Height of the oldest readable snapshot.', (state) => state.firstSnapshot],
  keys: ["Keys in the state, the system's included.", (state) => state.keyCount],
  cache_bytes: ['Size of the cached values of other slices.', (state) => state.cache.bytes],
};

const CACHE_COUNTERS = {
  hits: 'Values of other slices that were found in the cache.',
  misses: 'Values of other slices that were fetched.',
};

export function observeReplica(conditions: () => ByPartition<ReplicaCondition>): Subject {
  return {
    reasonsNotReady: () => reasonsByPartition(conditions(), reasonsNotServing),
    addMetrics(registry) {
      const whileRunning = addStateMetrics(registry, conditions, STATE_GAUGES);
      for (const name of ['hits', 'misses'] as const) {
        const sample = whileRunning(({ cache }) => [[{}, cache[name]]]);
        addCounter(registry, `cache_${name}`, CACHE_COUNTERS[name], [], sample);
      }
    },
  };
}
