import { encodeMessage } from '../../../dist/bft-broadcast/codec.js';
import { misbehave } from '../../../dist/scripts/byzantine/misbehave.js';
import { BYZANTINE_MODES } from '../../../dist/scripts/byzantine/modes.js';
import { tamperWith } from '../../../dist/scripts/byzantine/tampering.js';
import { numberOfNode } from '../world/identities.js';
import { badSource } from './bad-source.js';
import { falsePast } from './false-past.js';
import { forgeViews } from './forge-views.js';
import { oldGuard } from './old-guard.js';
import { replay } from './replay.js';
import { restless } from './restless.js';
import { tweak } from './tweak.js';
import { twoFaced } from './two-faced.js';

/** Gives an adversary of the simulator's own the means to speak in messages, to nodes by number. */
function inMessages(behaviour) {
  return (villain, world) => (network) => {
    /** Its group follows the epoch of the honest node inside. */
    const cluster = { group: world.cluster.group };
    const send = (member, message) => {
      const { epoch = cluster.group.epoch } = message;
      const frame = encodeMessage({ ...cluster.group, epoch }, message);
      network.send(world.keys.nodes[member].publicKey, frame);
    };
    const { onSend, onReceive } = behaviour({ ...villain, cluster, world, send });
    return tamperWith(network, {
      toPeer: (peer) => (frame, pass) => {
        const message = world.decode(frame);
        if (message.epoch > cluster.group.epoch) cluster.group = world.groupOf(message.epoch);
        if (onSend?.(numberOfNode(peer), message) !== 'replaced') pass(frame);
      },
      fromPeer: (peer) => (frame, pass) => {
        const message = onReceive && world.decode(frame);
        if (message !== undefined) onReceive(numberOfNode(peer), message);
        pass(frame);
      },
    });
  };
}

export const ADVERSARIES = {
  ...Object.fromEntries(
    BYZANTINE_MODES.map((mode) => [mode, (villain) => misbehave(mode, villain)]),
  ),
  /** Two honest copies under one key. The partition between them does the rest. */
  twin: () => (network) => network,
  'two-faced': inMessages(twoFaced),
  tweak: inMessages(tweak),
  replay: inMessages(replay),
  'forge-views': inMessages(forgeViews),
  'bad-source': inMessages(badSource),
  restless: inMessages(restless),
  'false-past': falsePast,
};

/** It has nothing to work with until the members change. */
const LATER_ADVERSARIES = { 'old-guard': oldGuard };

/** All faulty members collude: each can sign for the others. */
export function villainOf(world, member, name, clock) {
  const { known: cluster, random, plan, counters } = world;
  const signers = world.keys.nodes;
  const gang = Object.keys(plan.faulty).map(Number);
  return {
    cluster,
    member,
    gang,
    signer: signers[member],
    accomplices: gang.filter((other) => other !== member).map((other) => signers[other]),
    clock,
    randomBytes: random.bytes,
    report: () => counters.add(`adversary: ${name}`),
  };
}

export function corruptionOf(world, member, name) {
  const adversary = ADVERSARIES[name] ?? LATER_ADVERSARIES[name];
  return (network, clock) => adversary(villainOf(world, member, name, clock), world)(network);
}
