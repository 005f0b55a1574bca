import { ArchiveReply } from '../../../dist/client/protocol/generated/wire.js';
import { PeerMessage } from '../../../dist/node/peers/generated/peers.js';
import { forgeHeader } from '../../../dist/scripts/byzantine/forgery.js';

const flipLast = (bytes) => bytes.map((byte, index) => byte ^ Number(index === bytes.length - 1));

/** Votes as it should, claims to be far ahead, and spoils the pieces of the ledger that it is asked for. */
export function badSource(villain) {
  const { send, report, world, clock } = villain;
  const { random } = world;
  const forger = { ...villain, cluster: world.known };
  const earlier = [];
  const changeScans = (reply, change) => ({
    ...reply,
    scans: reply.scans.map((scan) => ({ ...scan, ...change(scan) })),
  });
  const changeBlocks = (reply, change) => ({
    ...reply,
    blocks: reply.blocks.map((block) => ({ ...block, ...change(block) })),
  });
  const spoils = [
    (reply) => changeScans(reply, ({ values }) => ({ values: values.map(flipLast) })),
    (reply) => changeScans(reply, ({ values }) => ({ values: values.slice(0, -1) })),
    (reply) => changeBlocks(reply, ({ outcomes }) => ({ outcomes: outcomes.slice(1) })),
    (reply) => changeBlocks(reply, ({ writes }) => ({ writes: writes.slice(1) })),
    (reply) => changeBlocks(reply, ({ payloads }) => ({ payloads: payloads.map(flipLast) })),
    (reply) => changeBlocks(reply, ({ signed }) => ({ signed: forgeHeader(forger, signed, {}) })),
    (reply) => ({ ...reply, blocks: reply.blocks.slice(1) }),
    (reply) => ({ ...reply, blocks: reply.blocks.slice(0, 1) }),
    (reply) => ({ ...reply, newest: forgeHeader(forger, reply.newest, { height: 2 ** 40 }) }),
    (reply) => ({ ...reply, firstBlock: 2 ** 40, firstSnapshot: 2 ** 40, scans: [], blocks: [] }),
    () => random.pick(earlier),
  ];
  return {
    onSend(member, message) {
      if (message.type === 'status' && world.isStormy && random.chance(0.3)) {
        send(member, { ...message, certified: 2 ** 40 });
        return 'replaced';
      }
      const { id, archiveReply } =
        message.type === 'host' ? PeerMessage.decode(message.payload) : {};
      if (archiveReply === undefined) return undefined;
      report();
      earlier.push(ArchiveReply.decode(archiveReply));
      const spoilt = ArchiveReply.encode(random.pick(spoils)(earlier.at(-1)));
      const payload = PeerMessage.encode({ id, archiveReply: spoilt });
      if (random.chance(0.85))
        clock.after(random.pick([0, 0, 900]), () => send(member, { type: 'host', payload }));
      return 'replaced';
    },
  };
}
