/** `veridur member list` and `member file`: who the members are today. */

import { toHex } from '../../../crypto/bytes.js';
import { quorumCount } from '../../../crypto/certificate.js';
import { surveyNodes } from '../../cluster/status.js';
import { formatAddress } from '../../protocol/address.js';
import { type Cluster, allPartitionsOf } from '../../protocol/cluster.js';
import { knownTo } from '../memory/known-changes.js';
import type { ClientOptions } from '../options.js';
import { jsonLine, print, printEach, warn } from '../output.js';
import { explainNoneUp } from '../status/report.js';
import { type Column, printTable } from '../table.js';
import { withSessions } from '../with-database.js';
import { describeMembers } from './member-change.js';
import { writeMemberFile } from './member-file.js';
import { membersByPartition } from './member-partitions.js';

interface Row {
  readonly name: string;
  readonly publicKey: string;
  readonly address: string;
  /** Not `partitions`, which in `status` is a count. */
  readonly inPartitions: readonly number[];
}

const COLUMNS: readonly Column<Row>[] = [
  { heading: 'NODE', cellOf: ({ name }) => name },
  { heading: 'PUBKEY', cellOf: ({ publicKey }) => publicKey },
  { heading: 'ADDRESS', cellOf: ({ address }) => address },
];
const PARTITIONS_COLUMN: Column<Row> = {
  heading: 'PARTITIONS',
  cellOf: ({ inPartitions }) => inPartitions.join(','),
};

export async function listMembers(options: ClientOptions): Promise<void> {
  const cluster = await newestCluster(options);
  const isSplit = cluster.splits.length > 0;
  const rows = new Map<string, Row>();
  for (const { name, key, address, partition } of membersByPartition(cluster)) {
    const row = { name, publicKey: toHex(key), address: formatAddress(address) };
    // Until every partition has handed over, a name may have two keys.
    const id = JSON.stringify(row);
    rows.set(id, { ...row, inPartitions: [...(rows.get(id)?.inPartitions ?? []), partition] });
  }
  if (options.json) await printEach(rows.values(), jsonLine);
  else await printTable(isSplit ? [...COLUMNS, PARTITIONS_COLUMN] : COLUMNS, rows.values());
}

export async function saveMembers(file: string, options: ClientOptions): Promise<void> {
  const cluster = writeMemberFile(file, await newestCluster(options));
  const lists = allPartitionsOf(cluster).map(({ members }) => members);
  if (options.json) {
    const members = [...new Set(lists.flat().map(({ name }) => name))];
    const changes = cluster.file.changes?.length ?? 0;
    return print(jsonLine({ file, clusterId: toHex(cluster.id), members, changes }));
  }
  const lines = lists.map((members, partition) => {
    const lead = lists.length === 1 ? ' ' : `\n  partition ${partition}: `;
    return lead + describeMembers(members);
  });
  return print(`wrote ${file}:${lines.join('')}\n`);
}

/** Changes of members prove themselves, and nodes tell them to any key. */
function newestCluster(options: ClientOptions): Promise<Cluster> {
  return withSessions(options, async (sessions) => {
    const surveys = await Promise.all(sessions.all.map((session) => surveyNodes(session)));
    if (!surveys.flat().some(({ up }) => up)) throw explainNoneUp(surveys.flat());
    for (const [partition, nodes] of surveys.entries()) {
      const upCount = nodes.filter(({ up }) => up).length;
      if (upCount >= quorumCount(nodes.length)) continue;
      const whose = surveys.length === 1 ? '' : ` of partition ${partition}`;
      warn(
        `only ${upCount} of ${nodes.length} members${whose} answered, so a later change may be missing`,
      );
    }
    return knownTo(sessions);
  });
}
