/** The changes of members that a node knows of, so that it finds the others whatever its cluster file's age. */

import type { Cluster } from '../../client/protocol/cluster.js';
import { invalidInput } from '../../client/protocol/errors.js';
import { SignedHeader } from '../../client/protocol/generated/wire.js';
import { withChanges } from '../../client/protocol/roster.js';
import { unlessRejected } from '../../crypto/assert.js';
import type { Journal } from './journal.js';
import { Key } from './keys.js';

/** Changes that only the file has are stored too. */
export function recallChanges(journal: Journal, given: Cluster): Cluster {
  const stored: SignedHeader[] = [];
  for (let number = 0; journal.get(Key.change(number)) !== undefined; number++)
    stored.push(journal.read(SignedHeader, Key.change(number), `change ${number}`));
  const cluster = unlessRejected(() => withChanges(given, stored));
  if (cluster === undefined) {
    const founded = { ...given, rosters: given.rosters.slice(0, 1), changes: [] };
    if (unlessRejected(() => withChanges(founded, stored)) === undefined)
      throw journal.damage('its changes of members do not follow from the genesis');
    throw invalidInput(
      `the cluster file lists other changes of members than ${journal.store.name} has; put back the cluster.json that it was started with`,
    );
  }
  storeChanges(journal, cluster, stored.length);
  return cluster;
}

/** For a store that goes on in a restored cluster, whose changes count from 0 again. */
export function forgetChanges(journal: Journal): void {
  for (let number = 0; journal.get(Key.change(number)) !== undefined; number++)
    journal.set(Key.change(number), undefined);
}

export function storeChanges(journal: Journal, { changes }: Cluster, first: number): void {
  for (const [number, signed] of changes.entries())
    if (number >= first) journal.set(Key.change(number), SignedHeader.encode(signed));
}
