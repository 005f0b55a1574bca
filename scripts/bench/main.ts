/** `npm run bench`. Exits 0 if the data is right afterwards and the goals are met. */

import { reportFailure } from '../temporary/exit-status.js';
import { Resources } from '../temporary/resources.js';
import type { Finding } from './finding.js';
import { describeMachine, verdict } from './format.js';
import { type Options, parseOptions } from './options.js';
import { measureByzantine, measureSlowLeader } from './parts/byzantine.js';
import { measureCommandStart } from './parts/command-start.js';
import { measureCore } from './parts/core.js';
import { measureCurve } from './parts/curve.js';
import { measureHotKey } from './parts/hot-key.js';
import { measureImport } from './parts/import.js';
import { measureMillionKeys, measureTenMillionKeys } from './parts/many-keys.js';
import { measureMixes } from './parts/mixes.js';
import { measureOverload } from './parts/overload.js';
import { measurePartitions } from './parts/partitions.js';
import { measurePayments } from './parts/payments.js';
import { measureProofs } from './parts/proof-sizes.js';
import { measureReplicas } from './parts/replicas.js';
import { measureSizes } from './parts/sizes.js';
import { measureSlowNode } from './parts/slow-node.js';
import { isEtcdOnPath } from './targets/etcd-members.js';

type Part = (resources: Resources, options: Options) => AsyncIterable<Finding>;

const USUAL_PARTS: Record<string, Part> = {
  core: measureCore,
  payments: measurePayments,
  'slow-node': measureSlowNode,
};
const PARTS: Record<string, Part> = {
  ...USUAL_PARTS,
  'hot-key': measureHotKey,
  start: measureCommandStart,
  mixes: measureMixes,
  sizes: measureSizes,
  curve: measureCurve,
  overload: measureOverload,
  byzantine: measureByzantine,
  'slow-leader': measureSlowLeader,
  proofs: measureProofs,
  import: measureImport,
  replicas: measureReplicas,
  partitions: measurePartitions,
  million: measureMillionKeys,
  'ten-million': measureTenMillionKeys,
};

async function benchmark(given: Options): Promise<number> {
  const options = { ...given, withEtcd: given.withEtcd && isEtcdOnPath() };
  if (given.withEtcd && !options.withEtcd)
    console.error("There is no etcd on PATH (Debian's etcd-server has it), so Veridur runs alone.");
  console.error(describeMachine());

  let failures = 0;
  for (const [part, run] of Object.entries(PARTS)) {
    if (!options.parts.includes(part)) continue;
    console.error(`\n${part}:`);
    await Resources.during(async (resources) => {
      for await (const finding of run(resources, options)) {
        console.log(options.asJson ? JSON.stringify({ part, ...finding }) : format(finding));
        if (finding.holds === false) failures++;
      }
    });
  }
  return failures === 0 ? 0 : 1;
}

function format({ holds, text, details = [] }: Finding): string {
  return [`${verdict(holds)} ${text}`, ...details].join(`\n${verdict(undefined)}   `);
}

const names = { all: Object.keys(PARTS), usual: Object.keys(USUAL_PARTS) };
process.exitCode = await benchmark(parseOptions(process.argv, names)).catch((error: unknown) =>
  reportFailure('bench', error),
);
