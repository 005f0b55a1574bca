/** The modes in which a node misbehaves while it leads. */

import { createBatch } from '../../bft-broadcast/batch.js';
import { encodeMessage } from '../../bft-broadcast/codec.js';
import { leaderOf, prepareStatement } from '../../bft-broadcast/messages.js';
import { Request } from '../../client/protocol/generated/wire.js';
import { decodeOrReject, unlessRejected } from '../../crypto/assert.js';
import { readPeerFrame } from './peer-frame.js';
import type { Tampering, Villain } from './tampering.js';

const SLOW_PROPOSAL_MS = 2000;

/** Signs two batches for each sequence number, and sends one to each half of the members. */
export function equivocate({ cluster, signer, report }: Villain): Tampering {
  return {
    toPeer: (peer) => (frame, pass) => {
      const { group = cluster.group, message } = readPeerFrame(cluster, frame) ?? {};
      if (message?.type !== 'prePrepare' || group.members.indexOf(peer) % 2 === 0)
        return pass(frame);
      const batch = createBatch(message.batch.timeMs + 1, message.batch.payloads.toReversed());
      const signature = signer.sign(prepareStatement(group, { ...message, digest: batch.digest }));
      report('proposed two batches for one sequence number');
      pass(encodeMessage(group, { ...message, batch, signature }));
    },
  };
}

/** Ignores every request, from clients and from members, and otherwise behaves perfectly. */
export function censor({ cluster, signer, report }: Villain): Tampering {
  let [leader] = cluster.group.members;
  const isLeading = (): boolean => leader === signer.publicKey;
  const ignore = (): void => report('ignored a request');
  return {
    toPeer: () => (frame, pass) => {
      const { group = cluster.group, message } = readPeerFrame(cluster, frame) ?? {};
      if (message?.type === 'status' || message?.type === 'newView')
        leader = group.members[leaderOf(group, message.view)];
      pass(frame);
    },
    fromPeer: () => (frame, pass) => {
      if (isLeading() && readPeerFrame(cluster, frame)?.message.type === 'relay') ignore();
      else pass(frame);
    },
    withClient: () => ({
      fromClient(frame, pass) {
        if (
          isLeading() &&
          unlessRejected(() => decodeOrReject(Request, frame))?.submission !== undefined
        )
          ignore();
        else pass(frame);
      },
    }),
  };
}

export function slow({ cluster, clock, report }: Villain): Tampering {
  return {
    toPeer: () => (frame, pass) => {
      if (readPeerFrame(cluster, frame)?.message.type !== 'prePrepare') return pass(frame);
      report('held a proposal back');
      clock.after(SLOW_PROPOSAL_MS, () => pass(frame));
    },
  };
}
