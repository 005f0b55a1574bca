/**
 * Turns an ordered batch into a block. The result depends on the state and the batch's bytes alone,
 * and no payload can make it throw.
 */

import type { Cluster } from '../../client/protocol/cluster.js';
import { Verdict } from '../../client/protocol/generated/ledger.js';
import { type Header, createHeader, epochAfter } from '../../client/protocol/header.js';
import { LIFETIME_MS_MAX, WORK_MAX } from '../../client/protocol/limits.js';
import { encodeOutcome } from '../../client/protocol/outcome.js';
import type { Submission } from '../../client/protocol/submission.js';
import { type Bytes, EMPTY, compare } from '../../crypto/bytes.js';
import type { Hash } from '../../crypto/hash.js';
import { MerkleList, listLeafHash } from '../../crypto/merkle-list.js';
import type { TreeEditor } from '../../crypto/tree/editor.js';
import { certify } from './certification.js';
import type { DecidedIds } from './decided-ids.js';
import { type ValueReader, checkRejoin, rejoinWrite } from './rejoin.js';
import { checkRules } from './rules.js';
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
  const { epoch, epochBase } = epochAfter(parent);
  const outcomes: Bytes[] = [];
  const writes: AppliedWrite[] = [];
  let { lastVersion } = parent;
  let work = 0;
  let payloadsTaken = 0;
  let wasImproper = false;
  let endsEpoch = false;

  for (const submission of batch.submissions) {
    work += submission?.work ?? INVALID_PAYLOAD_WORK;
    wasImproper ||= submission === undefined || work > WORK_MAX;
    if (work > WORK_MAX) break;
    payloadsTaken++;
    for (const transaction of submission?.transactions ?? []) {
      const { id, expiryMs, signer, nonce, isRejoin } = transaction;
      const isTimely = timeMs <= expiryMs && expiryMs <= timeMs + LIFETIME_MS_MAX;
      if (!isTimely || decided.find(id) !== undefined) continue;

      const abort =
        checkRules(cluster, transaction) ??
        (isRejoin ? checkRejoin(transaction, timeMs, read) : certify(transaction, editor.draft));
      let version = 0;
      if (abort === undefined && (isRejoin || transaction.writes.length > 0)) {
        version = ++lastVersion;
        endsEpoch ||= isRejoin;
        const applied = isRejoin
          ? [rejoinWrite(signer, { timeMs, epoch: epoch + 1, nonce }, version)]
          : writesOf(transaction, version);
        for (const write of applied) {
          applyWrite(editor, write);
          writes.push(write);
        }
      }
      decided.add(id, { height, index: outcomes.length });
      const { verdict, cause } = abort ?? { verdict: Verdict.committed, cause: EMPTY };
      outcomes.push(encodeOutcome({ id, verdict, version, cause }));
    }
  }
  decided.forgetExpired(timeMs);

  writes.sort((first, second) => compare(first.key, second.key) || first.version - second.version);
  const outcomeList = new MerkleList(outcomes.map(listLeafHash));
  const header = createHeader(cluster.group, {
    epoch,
    epochBase,
    endsEpoch,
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
