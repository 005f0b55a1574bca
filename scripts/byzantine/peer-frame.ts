import { decodeMessage } from '../../bft-broadcast/codec.js';
import { Envelope } from '../../bft-broadcast/generated/broadcast.js';
import type { Message } from '../../bft-broadcast/messages.js';
import type { Cluster } from '../../client/protocol/cluster.js';
import { decodeOrReject, unlessRejected } from '../../crypto/assert.js';
import type { Bytes } from '../../crypto/bytes.js';
import type { Group } from '../../crypto/certificate.js';

/** A frame between members, read in whichever epoch it names. Undefined if it is garbage. */
export function readPeerFrame(
  cluster: Cluster,
  frame: Bytes,
): { group: Group; message: Message } | undefined {
  return unlessRejected(() => {
    const { epoch } = decodeOrReject(Envelope, frame);
    const roster = cluster.rosters.findLast((each) => each.group.epoch <= epoch);
    const group = { ...(roster ?? cluster).group, epoch };
    return { group, message: decodeMessage(group, frame) };
  });
}
