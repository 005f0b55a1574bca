/** One whole block, verified, with the transactions that it decided. */

import { assert, demand } from '../../crypto/assert.js';
import { type Bytes, toHex } from '../../crypto/bytes.js';
import { NoAnswer } from '../cluster/link.js';
import type { Session } from '../cluster/session.js';
import { clusterAt } from '../protocol/cluster.js';
import type { WholeBlock } from '../protocol/generated/wire.js';
import type { Snapshot } from '../protocol/header.js';
import { type Outcome, decodeOutcome } from '../protocol/outcome.js';
import { submissionsIn } from '../protocol/submission.js';
import type { Transaction, TransactionId } from '../protocol/transaction.js';
import { verifyBlockContents } from '../protocol/whole-block.js';
import { requireHeight } from './feed.js';

/** A block can have megabytes, so a node gets longer than it does for a read. */
const BLOCK_PATIENCE_MS = 2000;

export interface DecidedBlock {
  readonly header: Snapshot;
  /** Encoded, in the order of certification. */
  readonly outcomes: readonly Bytes[];
  /** In the same order. */
  readonly decided: readonly { outcome: Outcome; transaction: Transaction }[];
}

export async function fetchBlock(session: Session, height: number): Promise<DecidedBlock> {
  await requireHeight(session, height);
  const { header, block } = await askNodes(session, height);
  // A batch may also hold what got no outcome: repeats, late arrivals and a faulty leader's junk.
  const ordered = new Map<TransactionId, Transaction>();
  for (const submission of submissionsIn(clusterAt(session.cluster, height).group, block.payloads))
    for (const transaction of submission?.transactions ?? [])
      ordered.set(transaction.id, transaction);
  const decided = block.outcomes.map(decodeOutcome).map((outcome) => {
    const transaction = ordered.get(outcome.id);
    assert(transaction !== undefined, 'a certified outcome has its transaction in its block');
    return { outcome, transaction };
  });
  return { header, outcomes: block.outcomes, decided };
}

function askNodes(
  session: Session,
  height: number,
): Promise<{ header: Snapshot; block: WholeBlock }> {
  return session.inquire({
    deadlineMs: session.deadlineMs(),
    patienceMs: BLOCK_PATIENCE_MS,
    whyRefused: () =>
      `this key lacks the right "log", which a block's transactions take; have the admins run "veridur grant ${toHex(session.settings.signer.publicKey)} log"`,
    async ask(link) {
      const blocks = { start: height, end: height };
      const { archive } = await link.request({ archive: { blocks } });
      demand(archive !== undefined, 'it answered a request for a block with something else');
      const [block] = archive.blocks;
      if (!block) throw new NoAnswer(archive.firstBlock > height ? 'pruned' : 'behind');
      return { header: verifyBlockContents(session.cluster, height, block).header, block };
    },
  });
}
