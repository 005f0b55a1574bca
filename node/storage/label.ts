/** Makes sure that a node's stores are its own, and that neither has gone missing. */

import { invalidInput } from '../../client/protocol/errors.js';
import { decodeOrReject, unlessRejected } from '../../crypto/assert.js';
import { toBytes, toByteString } from '../../crypto/bytes.js';
import type { Group } from '../../crypto/certificate.js';
import type { PublicKey } from '../../crypto/signature.js';
import { Label } from './generated/storage.js';
import { Key } from './keys.js';
import { DamageError, type Store, type Stores } from './store.js';

/** Of both stores: their keys, `storage.proto`, and the log records of `broadcast.proto`. */
const STORE_FORMAT = 1;

export async function claimStores(
  { consensus, ledger }: Stores,
  group: Group,
  key: PublicKey,
): Promise<void> {
  const hasConsensus = isLabelled(consensus, group, key);
  if (isLabelled(ledger, group, key)) {
    // Running on would make a node that has forgotten its votes.
    if (!hasConsensus) throw new DamageError(consensus.name, 'it is empty, and the ledger is not');
    return;
  }
  if ((await consensus.readAll()).size > 1)
    throw new DamageError(ledger.name, 'it is empty, and the consensus log is not');

  const { clusterId, partition } = group;
  const label = Label.encode({
    format: STORE_FORMAT,
    clusterId: toBytes(clusterId),
    partition,
    memberKey: toBytes(key),
  });
  for (const store of [consensus, ledger]) await store.write(new Map([[Key.label, label]]));
}

function isLabelled(store: Store, group: Group, key: PublicKey): boolean {
  const bytes = store.get(Key.label);
  if (bytes === undefined) return false;
  const label = unlessRejected(() => decodeOrReject(Label, bytes));
  if (label === undefined) throw new DamageError(store.name, 'its label does not decode');
  if (label.format !== STORE_FORMAT) {
    throw invalidInput(
      `${store.name} has format ${label.format}, and this release reads ${STORE_FORMAT}; upgrade veridur`,
    );
  }
  if (toByteString(label.clusterId) !== group.clusterId || label.partition !== group.partition) {
    throw invalidInput(
      `${store.name} belongs to another cluster; put back the cluster.json that it was started with`,
    );
  }
  if (toByteString(label.memberKey) !== key) {
    throw invalidInput(
      `${store.name} belongs to another member; put back the node.key that it was started with`,
    );
  }
  return true;
}
