/** Which members of a cluster can be run from one folder. */

import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { membersByPartition } from '../../client/cli/admin/member-partitions.js';
import { KnownChanges } from '../../client/cli/memory/known-changes.js';
import { CLUSTER_FILE, readClusterFile, readKeyFile } from '../../client/files.js';
import type { Cluster } from '../../client/protocol/cluster.js';
import { invalidInput } from '../../client/protocol/errors.js';
import type { Member } from '../../client/protocol/roster.js';
import { itemAt } from '../../crypto/assert.js';
import { type PublicKey, createSigner } from '../../crypto/signature.js';
import { NODE_KEY_FILE } from '../server/folder.js';

export interface LocalNode extends Member {
  readonly folder: string;
}

export interface LocalNodes {
  /** In the order of the members. */
  readonly here: readonly LocalNode[];
  readonly elsewhere: readonly Member[];
}

/** With every change of members that the folder, or a node in it, remembers. */
export function knownCluster(dir: string): Cluster {
  const founded = readClusterFile(join(dir, CLUSTER_FILE));
  // Whoever reads a damaged memory as its own says so.
  return [dir, ...nodeFolders(dir)].reduce(
    (known, home) => new KnownChanges(home, known, () => undefined).cluster,
    founded,
  );
}

/** Today's members of any partition, each with the first of its ports. */
export function membersOfAll(cluster: Cluster): Member[] {
  const members = membersByPartition(cluster);
  return members.filter(({ key }, at) => members.findIndex((other) => other.key === key) === at);
}

/** A new member's folder may have any name, so unless they are founders in the folders of `init`, they are told by key. */
export function findLocalNodes(dir: string): LocalNodes {
  const cluster = knownCluster(dir);
  const members = membersOfAll(cluster);
  const { changes = [] } = cluster.file;
  const areFounders = changes.length === 0 && cluster.predecessor === undefined;
  if (areFounders && members.some(({ name }) => existsSync(join(dir, name)))) {
    const here = members.map((member) => ({ ...member, folder: join(dir, member.name) }));
    return { here, elsewhere: [] };
  }
  const holders = nodeFolders(dir).map((folder) => ({ folder, key: keyIn(folder) }));
  const here = members.flatMap((member) => {
    const own = holders.filter(({ key }) => key === member.key).map(({ folder }) => folder);
    return own.length === 0 ? [] : { ...member, folder: chooseAmong(own, dir, member) };
  });
  return { here, elsewhere: members.filter(({ key }) => !here.some((node) => node.key === key)) };
}

function nodeFolders(dir: string): string[] {
  return readdirSync(dir)
    .sort()
    .map((name) => join(dir, name))
    .filter((folder) => existsSync(join(folder, NODE_KEY_FILE)));
}

function keyIn(folder: string): PublicKey {
  return createSigner(readKeyFile(join(folder, NODE_KEY_FILE))).publicKey;
}

/** One of several may be an old copy, which would contradict the member's votes. */
function chooseAmong(folders: readonly string[], dir: string, { name }: Member): string {
  if (folders.length === 1) return itemAt(folders, 0);
  throw invalidInput(
    `${folders.join(' and ')} hold the key of ${name}; move all but the one in use out of ${dir}`,
  );
}
