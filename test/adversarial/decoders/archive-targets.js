// The pieces of the ledger that a backup, an audit or a node that is far behind takes in.

import { ArchiveReply } from '../../../dist/client/protocol/generated/wire.js';
import { verifyBlockContents } from '../../../dist/client/protocol/whole-block.js';
import { decodeOrReject, demand } from '../../../dist/crypto/assert.js';
import { answerArchive } from '../../../dist/node/archive/answer-archive.js';
import { SnapshotCursor } from '../../../dist/node/archive/snapshot-cursor.js';
import { verifyBlocksDown, verifyWholeBlock } from '../../../dist/node/archive/whole-block.js';
import { cluster } from '../../node/fixtures.js';
import { assertSame, isVerificationError } from './expectations.js';
import { chain, snapshot } from './ledger.js';

function targetOf(name, covers, position) {
  const cursor = new SnapshotCursor(cluster, snapshot, position);
  const { scans, blocks } = answerArchive(chain, cursor.request);
  return {
    name,
    covers,
    samples: [ArchiveReply.encode({ scans, blocks })],
    open(bytes) {
      const piece = cursor.verify(decodeOrReject(ArchiveReply, bytes));
      demand(piece !== undefined, 'the reply is empty');
      return [...piece.rows, ...piece.blocks.map(({ block }) => block)];
    },
    isRejection: isVerificationError,
    // A piece may end early.
    check: (items, { genuine }) => assertSame(items, genuine.slice(0, items.length)),
  };
}

export const archiveTargets = [
  targetOf("a snapshot's rows", [], undefined),
  targetOf("a snapshot's blocks", [verifyBlockContents, verifyWholeBlock, verifyBlocksDown], {
    nextKey: undefined,
  }),
];
