import { Envelope } from '../../../dist/bft-broadcast/generated/broadcast.js';
import { HeaderBody } from '../../../dist/client/protocol/generated/ledger.js';
import { ArchiveReply, ArchiveRequest } from '../../../dist/client/protocol/generated/wire.js';
import { toByteString } from '../../../dist/crypto/bytes.js';
import { PeerMessage } from '../../../dist/node/peers/generated/peers.js';

const HUGE_HEIGHT = 2 ** 40;

const flipLast = (bytes) => bytes.map((byte, at) => (at === bytes.length - 1 ? ~byte : byte));

/** Each gets a true reply and the first that held a piece, and returns what to send, if anything. */
const MISDEEDS = {
  alter: (reply) => ({
    ...reply,
    scans: reply.scans.map((scan) => ({ ...scan, values: scan.values.map(flipLast) })),
    blocks: reply.blocks.map((block) => ({ ...block, payloads: block.payloads.map(flipLast) })),
  }),
  drop: (reply) => ({ ...reply, scans: reply.scans.slice(1), blocks: reply.blocks.slice(1) }),
  stall: () => undefined,
  repeat: (_, first) => first,
};

/**
 * Reports each request for rows, and treats the pieces that the node sends by `orders.misdeed`. With
 * `'boast'`, it claims a huge height instead, in its status and in the headers that it offers. It ignores
 * requests for rows from the tree key `orders.stallFrom` up.
 */
export function asSource(orders, report) {
  let firstPiece;

  function mistreat(reply) {
    if (orders.misdeed === 'boast') {
      const body = { ...HeaderBody.decode(reply.newest.header), height: HUGE_HEIGHT };
      return { ...reply, newest: { ...reply.newest, header: HeaderBody.encode(body) } };
    }
    if (reply.scans.length + reply.blocks.length === 0) return reply;
    return MISDEEDS[orders.misdeed](reply, (firstPiece ??= reply));
  }

  return {
    fromPeer: () => (frame, pass) => {
      const { host } = Envelope.decode(frame);
      const request = host && PeerMessage.decode(host).archiveRequest;
      const rows = request && ArchiveRequest.decode(request).rows;
      if (!rows) return pass(frame);
      const isIgnored = Boolean(orders.stallFrom) && toByteString(rows.gte) >= orders.stallFrom;
      report({ kind: isIgnored ? 'ignored' : 'asked', isFirst: rows.gte.length === 0 });
      if (!isIgnored) pass(frame);
    },
    toPeer: () => (frame, pass) => {
      if (!orders.misdeed) {
        firstPiece = undefined;
        return pass(frame);
      }
      const envelope = Envelope.decode(frame);
      if (envelope.status && orders.misdeed === 'boast') {
        report({ kind: 'misdeed' });
        const status = { ...envelope.status, certified: HUGE_HEIGHT };
        return pass(Envelope.encode({ ...envelope, status }));
      }
      const { id, archiveReply } = envelope.host ? PeerMessage.decode(envelope.host) : {};
      if (archiveReply === undefined) return pass(frame);
      const reply = ArchiveReply.decode(archiveReply);
      const sent = mistreat(reply);
      if (sent !== reply) report({ kind: 'misdeed' });
      if (sent === undefined) return;
      const host = PeerMessage.encode({ id, archiveReply: ArchiveReply.encode(sent) });
      pass(Envelope.encode({ ...envelope, host }));
    },
  };
}
