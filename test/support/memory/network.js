import { readPeerFrame } from '../../../dist/scripts/byzantine/peer-frame.js';

const LATENCY_MS = 1;

/** Joins nodes and clients in one process. Frames arrive in order, a moment after they leave. */
export class MemoryNetwork {
  /** Every message that a node has sent to another, delivered or not. */
  sent = [];
  /** Members that hear no other member and are heard by none. Clients still reach them. */
  isolated = new Set();
  #listeners = new Map();
  #cluster;
  #clock;

  constructor(cluster, clock) {
    this.#cluster = cluster;
    this.#clock = clock;
  }

  portOf(member) {
    return {
      start: async (listener) => {
        for (const [other, theirs] of this.#listeners) {
          listener.onLink(other, true);
          theirs.onLink(member, true);
        }
        this.#listeners.set(member, listener);
      },
      send: (to, frame) => {
        const { group, message } = readPeerFrame(this.#cluster, frame);
        this.sent.push({ from: member, to, epoch: group.epoch, ...message });
        if (this.isolated.has(member) || this.isolated.has(to)) return;
        this.#later(() => this.#listeners.get(to)?.onPeerFrame(member, frame));
      },
      stop: async () => {
        this.#listeners.delete(member);
        for (const theirs of this.#listeners.values()) theirs.onLink(member, false);
      },
    };
  }

  /** `rewrite(member, frame)` sees each request, and gives the one that the node acts on. */
  transportOf(clientKey, rewrite = (_, frame) => frame) {
    return {
      dial: async ({ key }, atClient) => {
        const member = this.#cluster.group.members.indexOf(key);
        if (!this.#listeners.has(member)) throw new Error('the node is down');
        let isOpen = true;
        const channelTo = (deliver) => ({
          send: (frame) => this.#later(() => isOpen && deliver(frame)),
          backlogBytes: () => 0,
          close: () => {
            if (isOpen) this.#later(() => [atClient, atNode].forEach((end) => end.onClose()));
            isOpen = false;
          },
        });
        const toClient = channelTo((frame) => atClient.onFrame(frame));
        const atNode = this.#listeners.get(member).onClient(clientKey, toClient);
        return channelTo((frame) => atNode.onFrame(rewrite(member, frame)));
      },
      close: async () => undefined,
    };
  }

  #later(action) {
    this.#clock.after(LATENCY_MS, action);
  }
}
