/**
 * Turns an ordered batch into a block. The result depends on the state and the batch's bytes alone,
 * and no payload can make it throw.
 */

import type { Cluster } from '../../client/protocol/cluster.js';
import {
  type Header,
  type RosterEntry,
  createHeader,
  epochAfter,
} from '../../client/protocol/header.js';
import { SYSTEM_SPACE, isIn } from '../../client/protocol/keyspace.js';
import { WORK_MAX } from '../../client/protocol/limits.js';
import { encodeOutcome } from '../../client/protocol/outcome.js';
import type { Submission } from '../../client/protocol/submission.js';
import { isTimely } from '../../client/protocol/transaction.js';
import { type Bytes, compare } from '../../crypto/bytes.js';
import type { Hash } from '../../crypto/hash.js';
import { MerkleList, listLeafHash } from '../../crypto/merkle-list.js';
import type { TreeEditor } from '../../crypto/tree/editor.js';
import { Authority } from './authority.js';
import type { DecidedIds } from './decided-ids.js';
import { judge } from './judge.js';
import type { ValueReader } from './ruling.js';
import { type AppliedWrite, applyWrite, writesOf, writesRoot } from './writes.js';

export interface OrderedBatch {
  readonly timeMs: number;
  readonly digest: Hash;
  /** One for each payload: undefined if it is malformed or its signature is invalid. */
  readonly submissions: Iterable<Submission | undefined>;
}

export interface Block {
  readonly header: Header;
  /** Encoded, in the order of certification. */
  readonly outcomes: readonly Bytes[];
  readonly outcomeList: MerkleList;
  /** By key, and then by version. */
  readonly writes: readonly AppliedWrite[];
  /** How many payloads were looked at. Only a faulty leader sends more work than a block may do. */
  readonly payloadsTaken: number;
  /** Whether the batch is one that no correct leader would have made. */
  readonly wasImproper: boolean;
}

/** Finding a signature invalid takes the slow path, so a block has room for only ten. */
const INVALID_PAYLOAD_WORK = WORK_MAX / 10;

/** What a block changes. */
export interface Ledger {
  readonly editor: TreeEditor;
  /** Reads the editor's draft. */
  readonly read: ValueReader;
  readonly decided: DecidedIds;
}

export function executeBlock(
  cluster: Cluster,
  parent: Header,
  batch: OrderedBatch,
  { editor, read, decided }: Ledger,
): Block {
  const height = parent.height + 1;
  const timeMs = Math.max(parent.timeMs, batch.timeMs);
  const { epoch, epochBase, roster } = epochAfter(parent);
  const block = { height, timeMs, epoch };
  let authority = new Authority(cluster, read);
  const outcomes: Bytes[] = [];
  const writes: AppliedWrite[] = [];
  let { lastVersion } = parent;
  let work = 0;
  let payloadsTaken = 0;
  let wasImproper = false;
  let endsEpoch = false;
  let nextMembers: readonly RosterEntry[] = [];

  for (const submission of batch.submissions) {
    work += submission?.work ?? INVALID_PAYLOAD_WORK;
    wasImproper ||= submission === undefined || work > WORK_MAX;
    if (work > WORK_MAX) break;
    payloadsTaken++;
    for (const transaction of submission?.transactions ?? []) {
      const { id, expiryMs, nonce } = transaction;
      if (!isTimely(expiryMs, timeMs) || decided.find(id) !== undefined) continue;

      const ruling = judge({ transaction, block, state: editor.draft, read, authority });
      const version = ruling.writes.length > 0 ? ++lastVersion : 0;
      for (const write of writesOf(ruling.writes, nonce, version)) {
        applyWrite(editor, write);
        writes.push(write);
      }
      if (ruling.writes.some(({ key }) => isIn(SYSTEM_SPACE, key)))
        authority = new Authority(cluster, read);
      endsEpoch ||= ruling.endsEpoch === true;
      nextMembers = ruling.nextMembers ?? nextMembers;
      decided.add(id, { height, index: outcomes.length });
      const { verdict, cause, approvalsLacking = 0 } = ruling;
      outcomes.push(encodeOutcome({ id, verdict, version, cause, approvalsLacking }));
    }
  }
  decided.forgetExpired(timeMs);

  writes.sort((first, second) => compare(first.key, second.key) || first.version - second.version);
  const outcomeList = new MerkleList(outcomes.map(listLeafHash));
  const header = createHeader(cluster.group, {
    epoch,
    epochBase,
    endsEpoch,
    roster,
    nextMembers,
    height,
    timeMs,
    parent: parent.hash,
    batchDigest: batch.digest,
    lastVersion,
    stateRoot: editor.seal().rootHash,
    outcomes: { root: outcomeList.root, size: outcomes.length },
    writes: { root: writesRoot(writes), size: writes.length },
    keyCount: parent.keyCount + editor.keysGained,
    writeTotal: parent.writeTotal + writes.length,
  });
  return { header, outcomes, outcomeList, writes, payloadsTaken, wasImproper };
}
