/** The cluster as its file founds it: its id, and each partition before any block. */

import { itemAt, unlessRejected } from '../../crypto/assert.js';
import { fromHex } from '../../crypto/bytes.js';
import { type Field, Tag, hashFields } from '../../crypto/hash.js';
import type { Cluster, Partition } from './cluster.js';
import { invalidInput } from './errors.js';
import type { ClusterFile } from './file-types.js';
import { type Header, decodeHeader, genesisHeader } from './header.js';
import { bytesOf } from './hex.js';
import { partiesIn } from './parties.js';
import { addressFor, requireOwnPorts, toLayout } from './partitions/layout.js';
import type { Splits } from './partitions/splits.js';
import { toMember } from './roster.js';

/**
 * Gives the first partition, with none of the file's `changes`. `predecessors` are the partitions of
 * the cluster that it was restored from, if any.
 */
export function foundCluster(file: ClusterFile, predecessors: readonly Cluster[]): Cluster {
  const { members, replicas, admins, clients } = partiesIn(file);
  const layout = toLayout(
    members.map(({ name }) => name),
    file.partitions,
  );
  const { splits } = layout;
  const count = layout.founders.length;
  requireOwnPorts([...members.map((entry) => toMember(file, entry)), ...replicas], count);

  const origin = file.restoredFrom;
  const lasts = origin ? lastHeadersOf(predecessors, origin.headers, splits) : [];
  const restoration: Field[] = origin
    ? [...lasts.map(({ hash }) => hash), fromHex(origin.nonce)]
    : [];
  const id = hashFields(Tag.genesis, [
    file.format,
    members.length,
    ...members.flatMap(({ name, key }) => [name, key]),
    admins.keys.length,
    ...admins.keys,
    admins.threshold,
    clients.length,
    ...clients,
    ...layout.fields,
    ...restoration,
  ]);

  const partitions = layout.founders.map((names, partition): Partition => {
    const founders = names.flatMap((own) => members.filter(({ name }) => name === own));
    const first = founders.map((entry) => toMember(file, entry, partition));
    const group = { clusterId: id, partition, epoch: 0, members: first.map(({ key }) => key) };
    const genesis = genesisHeader(group, lasts[partition], count);
    return {
      members: first,
      rosters: [{ members: first, group, base: genesis }],
      changes: [],
      replicas: replicas.map((each) => ({ ...each, address: addressFor(partition, each.address) })),
      leader: file.partitions?.[partition]?.leader,
      founders,
      group,
      genesis,
      predecessor: predecessors[partition],
    };
  });
  return {
    ...itemAt(partitions, 0),
    id,
    admins,
    clients: new Set(clients),
    splits,
    partitions,
    file: file.changes ? { ...file, changes: [] } : file,
  };
}

/** The block of each partition that the backup ended with. */
function lastHeadersOf(
  predecessors: readonly Cluster[],
  headers: readonly string[],
  splits: Splits,
): Header[] {
  const lasts = predecessors.flatMap(({ group, genesis }, partition) => {
    const last = unlessRejected(() => decodeHeader(group, bytesOf(headers[partition] ?? '')));
    return last && last.height >= genesis.height ? last : [];
  });
  const isSplitAlike = JSON.stringify(itemAt(predecessors, 0).splits) === JSON.stringify(splits);
  if (isSplitAlike && lasts.length === predecessors.length && headers.length === lasts.length)
    return lasts;
  throw invalidInput(
    'its "restoredFrom" header is not one of the cluster beside it; use the cluster.json that "veridur restore" wrote',
  );
}
