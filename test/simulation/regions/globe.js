// Three regions, and a network between them that loses nothing and keeps each connection in order.

export const REGIONS = ['eu', 'us-east', 'us-west'];

/** Sciascia, "High Performance Deferred Update Replication", section 6.8.1. Within a region it is ours. */
const ROUND_TRIPS_MS = [
  [1, 90, 170],
  [90, 1, 100],
  [170, 100, 1],
];
const JITTER_MS = 0.4;
/** TCP, Noise and the stream. */
const DIAL_ROUND_TRIPS = 3;

export class Globe {
  #scheduler;
  #random;
  /** By key, the nodes that are listening. */
  #nodes = new Map();

  constructor(scheduler, random) {
    this.#scheduler = scheduler;
    this.#random = random;
  }

  /** The `Network` port of a node. */
  portFor({ key, region }) {
    const node = { key, region, peers: [], wires: new Map() };
    return {
      setPeers: (peers) => {
        node.peers = peers;
        this.#link();
      },
      start: async (listener) => {
        this.#nodes.set(key, Object.assign(node, { listener }));
        this.#link();
      },
      send: (peer, frame) =>
        node.wires.get(peer)?.(() => this.#nodes.get(peer).listener.onPeerFrame(key, frame)),
      stop: async () => undefined,
    };
  }

  /** The `Transport` port of a client, or of a node's courier. */
  transportFor({ key, region }) {
    const dial = async (member, atClient) => {
      const node = this.#nodes.get(member.key);
      if (node === undefined) throw new Error('the node has not started');
      const dialMs = DIAL_ROUND_TRIPS * ROUND_TRIPS_MS[region][node.region];
      await new Promise((resolve) => this.#scheduler.after(dialMs, resolve));
      let isOpen = true;
      const channelTo = (end) => {
        const wire = this.#wire(region, node.region);
        return {
          send: (frame) => wire(() => isOpen && end().onFrame(frame)),
          backlogBytes: () => 0,
          close: () => {
            if (isOpen) wire(() => [atClient, atNode].forEach((each) => each.onClose()));
            isOpen = false;
          },
        };
      };
      const toClient = channelTo(() => atClient);
      const atNode = node.listener.onClient(key, toClient);
      return { channel: channelTo(() => atNode), key: node.key };
    };
    return { dial, close: async () => undefined };
  }

  #link() {
    for (const node of this.#nodes.values()) {
      for (const { key } of node.peers) {
        const peer = this.#nodes.get(key);
        if (peer === undefined || peer === node || node.wires.has(key)) continue;
        node.wires.set(key, this.#wire(node.region, peer.region));
        this.#scheduler.after(0, () => node.listener.onLink(key, true));
      }
    }
  }

  /** One direction of a connection: it takes what is to happen at the far end. */
  #wire(from, to) {
    let lastMs = 0;
    return (arrive) => {
      const { nowMs } = this.#scheduler;
      const delayMs = ROUND_TRIPS_MS[from][to] / 2 + this.#random.between(0, JITTER_MS);
      lastMs = Math.max(lastMs + 0.001, nowMs + delayMs);
      this.#scheduler.after(lastMs - nowMs, arrive);
    };
  }
}
