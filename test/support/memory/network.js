import { readPeerFrame } from '../../../dist/scripts/byzantine/peer-frame.js';
import { signerNumber } from '../../crypto/fixtures.js';

const LATENCY_MS = 1;
export const portOfNode = (number) => 7400 + number;

/** Joins nodes and clients in one process. Frames arrive in order, a moment after they leave. */
export class MemoryNetwork {
  /** Every message that a node has sent to another, delivered or not. */
  sent = [];
  /** Nodes that hear no other node and are heard by none. Clients still reach them. */
  isolated = new Set();
  /** By key, those that are listening. */
  #nodes = new Map();
  #numbers = new Map();
  #cluster;
  #clock;

  constructor(cluster, clock) {
    this.#cluster = cluster;
    this.#clock = clock;
    cluster.group.members.forEach((key, number) => this.#numbers.set(key, number));
  }

  portOf(number, port = portOfNode(number)) {
    const { publicKey: key } = signerNumber(number);
    const node = { key, port, peers: [], links: new Set() };
    this.#numbers.set(key, number);
    return {
      setPeers: (peers) => {
        node.peers = peers;
        if (node.listener) this.#updateLinks();
      },
      start: async (listener) => {
        this.#nodes.set(key, Object.assign(node, { listener }));
        this.#updateLinks();
      },
      send: (peer, frame) => {
        const { group, message } = readPeerFrame(this.#cluster, frame);
        const to = this.#numbers.get(peer);
        this.sent.push({ from: number, to, epoch: group.epoch, ...message });
        const isJoined = node.links.has(peer) || this.#nodes.get(peer)?.links.has(key);
        if (!isJoined || this.isolated.has(number) || this.isolated.has(to)) return;
        this.#later(() => this.#nodes.get(peer)?.listener.onPeerFrame(key, frame));
      },
      stop: async () => {
        if (this.#nodes.get(key) === node) this.#nodes.delete(key);
        this.#updateLinks();
      },
    };
  }

  /** `rewrite(number, frame)` sees each request, and gives the one that the node acts on. */
  transportOf(clientKey, rewrite = (_, frame) => frame) {
    return {
      dial: async ({ address }, atClient) => {
        const node = [...this.#nodes.values()].find(({ port }) => port === address.port);
        if (node === undefined) throw new Error('the node is down');
        let isOpen = true;
        let atNode;
        const channelTo = (deliver) => ({
          send: (frame) => this.#later(() => isOpen && deliver(frame)),
          backlogBytes: () => 0,
          close: () => {
            if (isOpen) this.#later(() => [atClient, atNode].forEach((end) => end.onClose()));
            isOpen = false;
          },
        });
        const toClient = channelTo((frame) => atClient.onFrame(frame));
        atNode = node.listener.onClient(clientKey, toClient);
        const number = this.#numbers.get(node.key);
        const channel = channelTo((frame) => atNode.onFrame(rewrite(number, frame)));
        return { channel, key: node.key };
      },
      close: async () => undefined,
    };
  }

  #updateLinks() {
    const isAt = ({ key, address }) => this.#nodes.get(key)?.port === address.port;
    const changes = [...this.#nodes.values()].flatMap((node) => {
      const before = node.links;
      node.links = new Set(node.peers.filter(isAt).map(({ key }) => key));
      node.links.delete(node.key);
      return [...new Set([...before, ...node.links])]
        .filter((peer) => before.has(peer) !== node.links.has(peer))
        .map((peer) => [node, peer]);
    });
    for (const [node, peer] of changes) node.listener.onLink(peer, node.links.has(peer));
    // A node that drops a peer hangs up on it, and the peer dials again.
    for (const [{ key, links }, peer] of changes) {
      const dropped = links.has(peer) ? undefined : this.#nodes.get(peer);
      if (!dropped?.links.has(key)) continue;
      for (const isUp of [false, true]) dropped.listener.onLink(key, isUp);
    }
  }

  #later(action) {
    this.#clock.after(LATENCY_MS, action);
  }
}
