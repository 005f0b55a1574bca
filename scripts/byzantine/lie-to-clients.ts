/** The modes in which a node orders and certifies honestly, and lies to its clients. */

import { SALT_BYTES, valueDigest } from '../../client/protocol/digest.js';
import { Verdict } from '../../client/protocol/generated/ledger.js';
import {
  type OutcomesReply,
  type ReadReply,
  Reply,
  Request,
  type SignedHeader,
} from '../../client/protocol/generated/wire.js';
import { decodeHeader } from '../../client/protocol/header.js';
import { decodeOutcome, encodeOutcome } from '../../client/protocol/outcome.js';
import { decodeEntry, encodeEntry } from '../../client/protocol/transaction.js';
import { decodeOrReject, itemAt, unlessRejected } from '../../crypto/assert.js';
import {
  type ByteString,
  EMPTY,
  concat,
  slice,
  toBytes,
  toByteString,
} from '../../crypto/bytes.js';
import type { Hash } from '../../crypto/hash.js';
import { MerkleList, joinHashes, listLeafHash, splitHashes } from '../../crypto/merkle-list.js';
import { type Entry, leafHash } from '../../crypto/tree/nodes.js';
import { FIRST_BRANCH, HIDDEN, LEAF, encodeShape, foldShape } from '../../crypto/tree/shape.js';
import { forgeHeader, rootOf } from './forgery.js';
import type { Tampering, Villain } from './tampering.js';

const FORGED_VALUE = '1000000' as ByteString;

function rewriteReplies(rewrite: (reply: Reply) => Reply): Tampering {
  return {
    withClient: () => ({
      toClient: (frame, pass) => pass(Reply.encode(rewrite(Reply.decode(frame)))),
    }),
  };
}

/** Replaces every value, and mends the digests, the root and the header to match. */
export function forgeReads(villain: Villain): Tampering {
  return rewriteReplies((reply) => {
    const { read } = reply;
    if (read === undefined || read.values.length === 0) return reply;
    const forgedDigests = new Map<Hash, Hash>();
    read.values = read.values.map((genuine) => {
      const salt = slice(toByteString(genuine), 0, SALT_BYTES);
      const isSame = toByteString(genuine) === salt + FORGED_VALUE;
      const forged = concat(salt, isSame ? EMPTY : FORGED_VALUE);
      forgedDigests.set(valueDigest(genuine), valueDigest(forged));
      return toBytes(forged);
    });
    read.leaves = read.leaves
      .map(decodeEntry)
      .map((entry) =>
        encodeEntry({ ...entry, digest: forgedDigests.get(entry.digest) ?? entry.digest }),
      );
    read.snapshot &&= forgeHeader(villain, read.snapshot, { stateRoot: rootOf(read) });
    villain.report('forged a value');
    return reply;
  });
}

/** Answers every read from the first snapshot that it ever served, with a perfectly good proof. */
export function staleReads({ cluster, report }: Villain): Tampering {
  let first: SignedHeader | undefined;
  const heightOf = ({ header }: SignedHeader): number => decodeHeader(cluster.group, header).height;
  return {
    withClient() {
      const diverted = new Set<number>();
      return {
        fromClient(frame, pass) {
          const request = unlessRejected(() => decodeOrReject(Request, frame));
          if (request?.read === undefined || request.read.exact || first === undefined)
            return pass(frame);
          if (request.read.height > heightOf(first)) report('served a stale snapshot');
          diverted.add(request.id);
          pass(
            Request.encode({
              ...request,
              read: { ...request.read, height: heightOf(first), exact: true },
            }),
          );
        },
        toClient(frame, pass) {
          const reply = Reply.decode(frame);
          first ??= reply.status?.newest;
          if (diverted.delete(reply.id) && reply.read !== undefined) reply.read.snapshot = first;
          pass(Reply.encode(reply));
        },
      };
    },
  };
}

/** Hides one row of each answer behind its hash. The proof still leads to the certified root. */
export function omitKeys({ report }: Villain): Tampering {
  return rewriteReplies((reply) => {
    const { read } = reply;
    if (read === undefined || read.values.length === 0) return reply;
    const omitted = itemAt(read.values.splice(read.values.length >>> 1, 1), 0);
    report('left out a key');
    return { ...reply, read: hideLeaf(read, valueDigest(omitted)) };
  });
}

function hideLeaf(read: ReadReply, digest: Hash): ReadReply {
  const steps: number[] = [];
  const hidden: Hash[] = [];
  const leaves: Entry[] = [];
  const hide = (hash: Hash): number => {
    hidden.push(hash);
    return steps.push(HIDDEN);
  };
  foldShape(read.shape, splitHashes(read.hidden), read.leaves.map(decodeEntry), {
    hidden: hide,
    leaf(entry) {
      if (entry.digest === digest) return hide(leafHash(entry));
      leaves.push(entry);
      return steps.push(LEAF);
    },
    branch: (bit) => steps.push(FIRST_BRANCH + bit),
  });
  return {
    ...read,
    shape: encodeShape(steps.reverse()),
    hidden: joinHashes(hidden),
    leaves: leaves.map(encodeEntry),
  };
}

/** Calls each commit a conflict and each abort a commit, under a header of its own making. */
export function lieOutcomes(villain: Villain): Tampering {
  return rewriteReplies((reply) =>
    reply.outcomes ? { ...reply, outcomes: reverseOutcomes(villain, reply.outcomes) } : reply,
  );
}

function reverseOutcomes(villain: Villain, { headers, proofs }: OutcomesReply): OutcomesReply {
  const outcomes = proofs.map((proof) => {
    const { id, verdict } = decodeOutcome(proof.outcome);
    const didCommit = verdict === Verdict.committed;
    villain.report(didCommit ? 'called a commit a conflict' : 'called an abort a commit');
    return encodeOutcome({
      id,
      verdict: didCommit ? Verdict.staleRead : Verdict.committed,
      version: 0,
      cause: EMPTY,
    });
  });
  const list = new MerkleList(outcomes.map(listLeafHash));
  return {
    headers: [
      forgeHeader(villain, itemAt(headers, 0), {
        outcomes: { root: list.root, size: outcomes.length },
      }),
    ],
    proofs: outcomes.map((outcome, index) => ({
      header: 0,
      outcome,
      index,
      path: joinHashes(list.path(index)),
    })),
  };
}
