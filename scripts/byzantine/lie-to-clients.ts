/** The modes in which a node orders and certifies honestly, and lies to its clients. */

import assert from 'node:assert';
import { SALT_BYTES, valueDigest } from '../../client/protocol/digest.js';
import { Verdict } from '../../client/protocol/generated/ledger.js';
import {
  type OutcomesReply,
  type ReadReply,
  type ReadRequest,
  Reply,
  Request,
  type SignedHeader,
} from '../../client/protocol/generated/wire.js';
import { decodeHeader } from '../../client/protocol/header.js';
import { decodeOutcome, encodeOutcome } from '../../client/protocol/outcome.js';
import { decodeEntry, encodeEntry } from '../../client/protocol/transaction.js';
import { decodeOrReject, itemAt, unlessRejected } from '../../crypto/assert.js';
import { type ByteString, EMPTY, toBytes, toByteString } from '../../crypto/bytes.js';
import type { Hash } from '../../crypto/hash.js';
import { MerkleList, joinHashes, listLeafHash, splitHashes } from '../../crypto/merkle-list.js';
import { type Entry, leafHash } from '../../crypto/tree/nodes.js';
import { FIRST_BRANCH, HIDDEN, LEAF, encodeShape, foldShape } from '../../crypto/tree/shape.js';
import { TreeEditor } from '../../crypto/tree/editor.js';
import { StateTree } from '../../crypto/tree/state-tree.js';
import { answerRead } from '../../node/ledger/answer-read.js';
import { createWrite } from '../../node/ledger/writes.js';
import { forgeHeader } from './forgery.js';
import { forgeReplicated, omitReplicated } from './lie-to-replicas.js';
import type { Tampering, Villain } from './tampering.js';
import { withholdChange } from './withhold-change.js';

const FORGED_VALUE = `${'\0'.repeat(SALT_BYTES)}1000000` as ByteString;

function rewriteReplies(rewrite: (reply: Reply) => Reply): Tampering {
  return {
    withClient: () => ({
      toClient: (frame, pass) => pass(Reply.encode(rewrite(Reply.decode(frame)))),
    }),
  };
}

/**
 * Answers from a state of its own making, in which every key that was asked for exists and holds a
 * forged value. The digests, the proof and the header all match that state.
 */
export function forgeReads(villain: Villain): Tampering {
  return {
    withClient() {
      const requests = new Map<number, ReadRequest>();
      return {
        fromClient(frame, pass) {
          const request = unlessRejected(() => decodeOrReject(Request, frame));
          if (request?.read !== undefined) requests.set(request.id, request.read);
          pass(frame);
        },
        toClient(frame, pass) {
          const reply = Reply.decode(frame);
          const request = requests.get(reply.id);
          requests.delete(reply.id);
          if (request && reply.read) reply.read = forgeRead(villain, request, reply.read);
          else forgeReplicated(villain, reply, toBytes(FORGED_VALUE));
          for (const write of reply.feed?.blocks.flatMap(({ writes }) => writes) ?? []) {
            if (write.value.length === 0) continue;
            write.value = toBytes(FORGED_VALUE);
            villain.report('forged a change');
          }
          pass(Reply.encode(reply));
        },
      };
    },
  };
}

function forgeRead(villain: Villain, request: ReadRequest, genuine: ReadReply): ReadReply {
  const keys = request.scan === undefined ? request.keys : genuine.leaves.map(({ key }) => key);
  if (keys.length === 0) return genuine;
  const editor = new TreeEditor(new StateTree(undefined, () => assert.fail('it has no pages')));
  for (const key of keys) editor.put(createWrite(toByteString(key), 1, FORGED_VALUE));
  const state = editor.seal();
  // Height 0 is the genesis, which every client knows, so the forgery must claim a later one.
  const heightOf = ({ header }: SignedHeader): number =>
    Math.max(1, decodeHeader(villain.cluster.group, header).height);
  const snapshot =
    genuine.snapshot &&
    forgeHeader(villain, genuine.snapshot, {
      stateRoot: state.rootHash,
      height: heightOf(genuine.snapshot),
    });
  villain.report('forged a value');
  return { ...answerRead(state, request, () => toBytes(FORGED_VALUE)), snapshot };
}

/**
 * Answers every read from the first snapshot that it ever served, with a perfectly good proof. It keeps
 * a replica waiting as if there were no next block.
 */
export function staleReads({ cluster, report }: Villain): Tampering {
  let first: SignedHeader | undefined;
  const heightOf = ({ header }: SignedHeader): number => decodeHeader(cluster.group, header).height;
  return {
    withClient() {
      const diverted = new Set<number>();
      return {
        fromClient(frame, pass) {
          const request = unlessRejected(() => decodeOrReject(Request, frame));
          if (request?.follow !== undefined) {
            report('held blocks back');
            const follow = { ...request.follow, start: Number.MAX_SAFE_INTEGER };
            pass(Request.encode({ ...request, follow }));
            return;
          }
          if (request?.read === undefined || request.read.exact || first === undefined) {
            pass(frame);
            return;
          }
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

/** Hides one row or change of each answer behind its hash. The proof still leads to the certified root. */
export function omitKeys(villain: Villain): Tampering {
  const { report } = villain;
  return rewriteReplies((reply) => {
    const { read, feed } = reply;
    omitReplicated(villain, reply);
    if (feed !== undefined) return { ...reply, feed: withholdChange(villain, feed) };
    if (read === undefined || read.values.length === 0) return reply;
    const omitted = itemAt(read.values.splice(read.values.length >>> 1, 1), 0);
    report('left out a key');
    return read.logStart > 0 ? reply : { ...reply, read: hideLeaf(read, valueDigest(omitted)) };
  });
}

export function hideLeaf(read: ReadReply, digest: Hash): ReadReply {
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

/**
 * Calls each commit a conflict and each abort a commit, under a header of its own making. Asked about
 * one later, it says "never".
 */
export function lieOutcomes(villain: Villain): Tampering {
  return rewriteReplies((reply) => {
    const { outcomes, search } = reply;
    if (outcomes) return { ...reply, outcomes: reverseOutcomes(villain, outcomes) };
    if (search === undefined || search.never) return reply;
    villain.report('said that a transaction will never commit');
    return { ...reply, search: { never: true, below: 0 } };
  });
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
      approvalsLacking: 0,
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
