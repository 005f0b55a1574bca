/** Veridur beside etcd, with the same work for each. */

import { itemAt } from '../../../crypto/assert.js';
import type { Resources } from '../../temporary/resources.js';
import type { Result } from '../contest.js';
import { type Finding, type Goal, ratioFinding } from '../finding.js';
import { startEtcd } from './etcd.js';
import type { System } from './target.js';
import { startVeridur } from './veridur.js';

/** Veridur comes first. */
export async function startRivals(resources: Resources, withEtcd: boolean): Promise<System[]> {
  const veridur = await startVeridur(resources);
  return withEtcd ? [veridur, await startEtcd(resources)] : [veridur];
}

/** Without etcd there is nothing to judge. */
export function againstEtcd(
  what: string,
  results: readonly Result[],
  figure: 'perSecond' | 'medianMs',
  goal?: Goal,
): Finding {
  const details = results.map(({ summary }) => summary);
  const [veridur, etcd] = [itemAt(results, 0), results[1]];
  if (etcd === undefined) return { holds: undefined, text: what, details };
  const ratio = veridur[figure] / etcd[figure];
  return { ...ratioFinding(`${what}, times etcd's`, ratio, goal), details };
}
