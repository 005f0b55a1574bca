/** Starts a node on real sockets and a real disk. */

import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import type { Address } from '../client/protocol/address.js';
import type { Cluster } from '../client/protocol/cluster.js';
import { invalidInput } from '../client/protocol/errors.js';
import type { Clock } from '../client/protocol/ports.js';
import { type Bytes, toHex } from '../crypto/bytes.js';
import { createSigner } from '../crypto/signature.js';
import { Libp2pNetwork } from './network/libp2p-network.js';
import type { Network } from './network/network.js';
import { LedgerNode } from './node.js';
import { openLevelStore } from './storage/level-store.js';
import type { Stores } from './storage/store.js';

export interface StartOptions {
  readonly dataFolder: string;
  readonly cluster: Cluster;
  readonly seed: Bytes;
  readonly clock: Clock;
  /** By default its address in the cluster file or, if that is a name, its port on every interface. */
  readonly listen?: Address;
  readonly wrapNetwork?: (network: Network) => Network;
  readonly log: (line: string) => void;
  readonly onLinks?: (connectedPeers: number) => void;
}

export interface RunningNode {
  readonly name: string;
  readonly address: Address;
  /** Resolves if the node has had to stop. */
  readonly failed: Promise<Error>;
  stop(): Promise<void>;
}

export async function startNode(options: StartOptions): Promise<RunningNode> {
  const { cluster, seed, clock, log, onLinks, wrapNetwork } = options;
  const signer = createSigner(seed);
  const member = cluster.members.find(({ key }) => key === signer.publicKey);
  if (member === undefined) {
    throw invalidInput(
      `the cluster file has no member with this node's key, ${toHex(signer.publicKey)}; use the cluster.json that lists it`,
    );
  }
  const isName = member.address.family === 'dns';
  const address =
    options.listen ??
    (isName ? { family: 'ip4', host: '0.0.0.0', port: member.address.port } : member.address);

  const stores = await openStores(join(options.dataFolder, `partition${cluster.group.partition}`));
  const honest = new Libp2pNetwork(cluster, seed, address);
  const network = wrapNetwork?.(honest) ?? honest;
  const node = await LedgerNode.start({ cluster, signer, network, stores, clock, log, onLinks });
  return { name: member.name, address, failed: node.failed, stop: () => node.stop() };
}

async function openStores(folder: string): Promise<Stores> {
  try {
    await mkdir(folder, { recursive: true, mode: 0o700 });
  } catch (error) {
    const { code = 'unknown error' } = error as NodeJS.ErrnoException;
    throw invalidInput(
      `cannot create ${folder} (${code}); check the folder and its permissions`,
      error,
    );
  }
  const consensus = await openLevelStore(join(folder, 'consensus'));
  try {
    return { consensus, ledger: await openLevelStore(join(folder, 'ledger')) };
  } catch (error) {
    await consensus.close();
    throw error;
  }
}
