// Between members, frames are lost, delayed, repeated and reordered one by one. Between a client and
// a node they stay in order, as on any connection, until it is reset or dies without a word.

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
    const { members } = this.#world.cluster.group;
    return {
      setPeers: () => undefined,
      start: async (listener) => {
        machine.listener = listener;
        machine.linksUp = new Set();
        this.updateLinks();
      },
      send: (peer, frame) =>
        process.isAlive && this.#sendToMember(machine, members.indexOf(peer), frame),
      stop: async () => undefined,
    };
  }

  /** Tells each node of the links that have come up, or that it can see to be down. */
  updateLinks() {
    const { machines, cluster } = this.#world;
    for (const machine of machines) {
      const { listener, linksUp, process } = machine;
      if (listener === undefined) continue;
      for (const member of cluster.members.keys()) {
        const seemsUp = (other) =>
          other.member === member &&
          (other.listener !== undefined || (other.diedSilently && linksUp.has(member))) &&
          ![...this.cuts].some((cut) => cut.isNoticed && cut.stops(machine, other));
        const isUp = member !== machine.member && machines.some(seemsUp);
        if (isUp === linksUp.has(member)) continue;
        if (isUp) linksUp.add(member);
        else linksUp.delete(member);
        process.after(1, () => listener.onLink(cluster.group.members[member], isUp));
      }
    }
  }

  #sendToMember(from, member, frame) {
    const { machines, plan, random, isStormy, watchman } = this.#world;
    const sender = this.#world.cluster.group.members[from.member];
    watchman.onSend(from, member, frame);
    if (!from.linksUp?.has(member)) return;
    for (const to of machines) {
      const { listener } = to;
      if (to.member !== member || listener === undefined || !this.reaches(from, to)) continue;
      if (isStormy && (random.chance(plan.lossRate) || this.#world.isJammed(from, to, frame)))
        continue;
      const copies = isStormy && random.chance(plan.repeatRate) ? 2 : 1;
      for (let copy = 0; copy < copies; copy++) {
        to.process.after(this.#delayMs(), () => listener.onPeerFrame(sender, frame));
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
    const { machines, cluster, random } = this.#world;
    const dial = (member, listener) =>
      new Promise((resolve, reject) => {
        const index = cluster.members.indexOf(member);
        const answers = (to) =>
          to.member === index && to.listener !== undefined && this.reaches(client, to);
        const candidates = machines.filter(answers);
        if (candidates.length === 0)
          client.process.after(random.pick([1, 1, 800]), () => reject(new Error('no route')));
        else
          client.process.after(this.#delayMs(), () =>
            resolve({
              channel: this.#connect(client, key, listener, random.pick(candidates)),
              key: member.key,
            }),
          );
      });
    return { dial, close: async () => undefined };
  }

  #connect(client, key, clientListener, machine) {
    const { scheduler, plan, random } = this.#world;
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
    const channelOf = (from, to) => ({
      send: (frame) => {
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
    else deliver(far, () => (far.listener = listener.onClient(key, channelOf(far, near))));
    return channelOf(near, far);
  }

  resetConnectionsOf(machine) {
    for (const connection of this.#connections)
      if (connection.far.place === machine) connection.reset();
  }
}
