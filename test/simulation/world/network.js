// Between members, frames are lost, delayed, repeated and reordered one by one. Between a client and
// a node they stay in order, as on any connection, until it is reset or dies without a word.

import { numberOfNode } from './identities.js';

/** Anything with a place on the network: a node's machine, or a client's. */
export class Place {
  clockOffsetMs = 0;
  /** With twins, the side of the lasting partition that it is on. */
  side = 0;
  process;
}

export class SimulatedNetwork {
  #world;
  /** Partitions in force: each says whether it stops traffic from one place to another. */
  cuts = new Set();
  #connections = new Set();

  constructor(world) {
    this.#world = world;
  }

  reaches(from, to) {
    for (const cut of this.cuts) if (cut.stops(from, to)) return false;
    return true;
  }

  /** The `Network` port of one life of a node. */
  portFor(machine, process) {
    return {
      setPeers: (peers) => {
        if (!process.isAlive) return;
        machine.peers = new Set(peers.map(({ key }) => numberOfNode(key)));
        if (machine.listener !== undefined) this.updateLinks();
      },
      start: async (listener) => {
        if (!process.isAlive) return;
        machine.listener = listener;
        machine.linksUp = new Set();
        this.updateLinks();
      },
      send: (peer, frame) =>
        process.isAlive && this.#sendToMember(machine, numberOfNode(peer), frame),
      stop: async () => undefined,
    };
  }

  /** Tells each node of the links to its peers that have come up, or that it can see to be down. */
  updateLinks() {
    const { machines, keys, plan } = this.#world;
    const noticed = [...this.cuts].filter((cut) => cut.isNoticed);
    for (const machine of machines) {
      const { listener, linksUp, peers, process } = machine;
      if (listener === undefined) continue;
      for (const member of plan.nodes.keys()) {
        const seemsUp = (other) =>
          other.member === member &&
          (other.listener !== undefined || (other.diedSilently && linksUp.has(member))) &&
          !noticed.some((cut) => cut.stops(machine, other));
        const isUp = member !== machine.member && peers.has(member) && machines.some(seemsUp);
        if (isUp === linksUp.has(member)) continue;
        if (isUp) linksUp.add(member);
        else linksUp.delete(member);
        process.after(1, () => listener.onLink(keys.nodes[member].publicKey, isUp));
      }
    }
  }

  #sendToMember(from, member, frame) {
    const { machines, plan, random, isStormy, watchman } = this.#world;
    watchman.onSend(from, member, frame);
    if (from.listener === undefined) return;
    for (const to of machines) {
      const { listener } = to;
      if (to.member !== member || listener === undefined || !this.reaches(from, to)) continue;
      // A stranger is answered on its own link.
      if (!(from.peers.has(member) ? from.linksUp.has(member) : to.linksUp.has(from.member)))
        continue;
      if (isStormy && (random.chance(plan.lossRate) || this.#world.isJammed(from, to, frame)))
        continue;
      const copies = isStormy && random.chance(plan.repeatRate) ? 2 : 1;
      for (let copy = 0; copy < copies; copy++) {
        to.process.after(this.#delayMs(), () => listener.onPeerFrame(from.key, frame));
      }
    }
  }

  #delayMs() {
    const { plan, random, isStormy } = this.#world;
    if (isStormy && random.chance(plan.longDelayRate)) return random.between(50, 1500);
    return plan.latencyMs + random.fraction() * plan.jitterMs;
  }

  /** The `Transport` port of a client. */
  transportFor(client, key) {
    const { machines, replicas, random } = this.#world;
    const dial = ({ address }, listener) =>
      new Promise((resolve, reject) => {
        const answers = (to) =>
          to.host === address.host && to.listener !== undefined && this.reaches(client, to);
        const candidates = [...machines, ...replicas].filter(answers);
        if (candidates.length === 0)
          client.process.after(random.pick([1, 1, 800]), () => reject(new Error('no route')));
        else
          client.process.after(this.#delayMs(), () => {
            const machine = random.pick(candidates);
            resolve({ channel: this.#connect(client, key, listener, machine), key: machine.key });
          });
      });
    return { dial, close: async () => undefined };
  }

  #connect(client, key, clientListener, machine) {
    const { scheduler, plan, random, doorman } = this.#world;
    const { onRequest, onReply } = doorman.watch(machine, key) ?? {};
    const near = {
      place: client,
      process: client.process,
      listener: clientListener,
      busyUntilMs: 0,
    };
    const far = { place: machine, process: machine.process, busyUntilMs: 0 };
    const connection = { near, far, isSevered: false };
    this.#connections.add(connection);

    const deliver = (to, action) => {
      to.busyUntilMs = Math.max(to.busyUntilMs + 0.001, scheduler.nowMs + this.#delayMs());
      to.process.after(to.busyUntilMs - scheduler.nowMs, () => to.isClosed || action());
    };
    const closeEnd = (end) => {
      if (end.isClosed) return;
      end.isClosed = true;
      end.listener?.onClose();
    };
    connection.reset = () => {
      connection.isSevered = true;
      this.#connections.delete(connection);
      for (const end of [near, far]) deliver(end, () => closeEnd(end));
    };
    const channelOf = (from, to, overhear) => ({
      send: (frame) => {
        if (from.process.isAlive) overhear?.(frame);
        if (this.#world.isStormy && random.chance(plan.resetRate)) connection.reset();
        connection.isSevered ||= !from.process.isAlive || !this.reaches(from.place, to.place);
        if (!connection.isSevered && !from.isClosed) deliver(to, () => to.listener?.onFrame(frame));
      },
      close: () => {
        connection.reset();
        closeEnd(from);
      },
      // Enough, now and then, for a node to tell its client to wait.
      backlogBytes: () => (this.#world.isStormy && random.chance(plan.resetRate) ? 9 * 2 ** 20 : 0),
    });

    const { listener } = machine;
    if (listener === undefined) connection.reset();
    else deliver(far, () => (far.listener = listener.onClient(key, channelOf(far, near, onReply))));
    return channelOf(near, far, onRequest);
  }

  resetConnectionsOf(machine) {
    for (const connection of this.#connections)
      if (connection.far.place === machine || connection.near.place === machine) connection.reset();
  }
}
