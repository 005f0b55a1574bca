/** The modes in which a node misbehaves while it leads. */

import { createBatch } from '../../bft-broadcast/batch.js';
import { decodeMessage, encodeMessage } from '../../bft-broadcast/codec.js';
import { type Message, prepareStatement } from '../../bft-broadcast/messages.js';
import { Request } from '../../client/protocol/generated/wire.js';
import { decodeOrReject, unlessRejected } from '../../crypto/assert.js';
import type { Tampering, Villain } from './tampering.js';

const SLOW_PROPOSAL_MS = 2000;

/** Signs two batches for each sequence number, and sends one to each half of the members. */
export function equivocate({ cluster: { group }, signer, report }: Villain): Tampering {
  return {
    toPeer: (member) => (frame, pass) => {
      const message = decodeMessage(group, frame);
      if (message.type !== 'prePrepare' || member % 2 === 0) return pass(frame);
      const batch = createBatch(message.batch.timeMs + 1, message.batch.payloads.toReversed());
      const signature = signer.sign(prepareStatement(group, { ...message, digest: batch.digest }));
      report('proposed two batches for one sequence number');
      pass(encodeMessage(group, { ...message, batch, signature }));
    },
  };
}

/** Ignores every request, from clients and from members, and otherwise behaves perfectly. */
export function censor({ cluster: { group }, signer, report }: Villain): Tampering {
  let view = 0;
  const isLeading = (): boolean => group.members[view % group.members.length] === signer.publicKey;
  const ignore = (): void => report('ignored a request');
  return {
    toPeer: () => (frame, pass) => {
      const message: Message = decodeMessage(group, frame);
      if ('view' in message) view = Math.max(view, message.view);
      pass(frame);
    },
    fromPeer: () => (frame, pass) => {
      if (isLeading() && unlessRejected(() => decodeMessage(group, frame))?.type === 'relay')
        ignore();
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

export function slow({ cluster: { group }, clock, report }: Villain): Tampering {
  return {
    toPeer: () => (frame, pass) => {
      if (decodeMessage(group, frame).type !== 'prePrepare') return pass(frame);
      report('held a proposal back');
      clock.after(SLOW_PROPOSAL_MS, () => pass(frame));
    },
  };
}
