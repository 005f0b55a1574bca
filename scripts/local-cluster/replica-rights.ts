/** Gives a local cluster's replicas the rights that they need, with its admin's key. */

import { Administration } from '../../client/administration.js';
import { openSessions } from '../../client/connect.js';
import { VeridurError } from '../../client/protocol/errors.js';
import type { ListedReplica } from '../../client/protocol/replica-list.js';
import { Right, type Rights } from '../../client/protocol/rights.js';
import { EMPTY, toBytes, toHex } from '../../crypto/bytes.js';
import { knownCluster } from './local-nodes.js';

const NEEDED = Right.read | Right.log;
/** A cluster that has just started may first have to replace a lying leader. */
const TIMEOUT_MS = 30_000;

/** Resolves to what people must do for those that it could not give them. */
export async function grantReplicas(
  dir: string,
  replicas: readonly ListedReplica[],
  signal: AbortSignal | undefined,
): Promise<Map<string, string>> {
  const unsettled = new Set(replicas);
  let cause = 'more admins must agree';
  try {
    const sessions = await openSessions({
      dir,
      cluster: { ...knownCluster(dir).file, replicas: [] },
      timeoutMs: TIMEOUT_MS,
      // Liars are there on purpose, and their own logs tell of it.
      onMisbehaviour: () => undefined,
    });
    const close = (): void => void sessions.close();
    signal?.addEventListener('abort', close);
    try {
      signal?.throwIfAborted();
      const administration = new Administration(sessions);
      const grants = replicas.map(async (replica) => {
        if (await grant(administration, replica)) unsettled.delete(replica);
      });
      await Promise.all(grants);
    } finally {
      signal?.removeEventListener('abort', close);
      await sessions.close();
    }
  } catch (error) {
    if (!(error instanceof VeridurError)) throw error;
    cause = error.message;
  }
  return new Map(
    Array.from(unsettled, ({ name, key }) => [
      name,
      `may lack its rights (${cause}); if it waits, have the admins run "veridur grant ${toHex(key)} read,log"`,
    ]),
  );
}

async function grant(administration: Administration, { key }: ListedReplica): Promise<boolean> {
  if (hasNeeded(await administration.rightsOf(key))) return true;
  const change = { key: toBytes(key), rights: NEEDED, prefix: toBytes(EMPTY) };
  return (await administration.approve({ grant: change })).state !== 'waiting';
}

function hasNeeded({ prefixes }: Rights): boolean {
  return prefixes.some(({ prefix, rights }) => prefix === EMPTY && (rights & NEEDED) === NEEDED);
}
