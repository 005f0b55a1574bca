import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { Administration } from '../../../dist/client/administration.js';
import { toCacheBounds } from '../../../dist/client/cache.js';
import { Sessions } from '../../../dist/client/partitions/sessions.js';
import { Session } from '../../../dist/client/cluster/session.js';
import { SessionDatabase } from '../../../dist/client/database.js';
import { LedgerNode } from '../../../dist/node/node.js';
import { BlockStore } from '../../../dist/node/storage/block-store.js';
import { Journal } from '../../../dist/node/storage/journal.js';
import { readPeerFrame } from '../../../dist/scripts/byzantine/peer-frame.js';
import { tamperWith } from '../../../dist/scripts/byzantine/tampering.js';
import { signerNumber } from '../../crypto/fixtures.js';
import { client, clusterWith, hexOf, members, memoryStore } from '../../node/fixtures.js';
import { ManualClock } from './clock.js';
import { MemoryNetwork } from './network.js';
import { memoryShelf } from './shelf.js';

export const otherClient = signerNumber(51);
export const cluster = clusterWith({ clients: [client, otherClient].map(hexOf) });

/** A tampering that drops the node's messages of these types. */
export const withholding = (...types) => ({
  toPeer: () => (frame, pass) =>
    types.includes(readPeerFrame(cluster, frame).message.type) || pass(frame),
});

/** Real nodes and the real SDK, on a network, stores and clock that the test controls. Four are founders. */
export class MemoryCluster {
  /** By member, further parts for its next start. */
  partsOf = () => ({});
  stores = members.map(() => ({ consensus: memoryStore(), ledger: memoryStore() }));
  /** By member, its folder of evidence. */
  shelves = [];
  nodes = [];
  /** By member, what its traffic passes through from its next start. */
  tamperings = {};
  /** By member, where it listens from its next start, if not at its own port. */
  ports = {};
  /** The nodes that a client has caught lying. */
  accused = [];
  /** What the nodes have logged. */
  logged = [];
  #draws = 0;
  randomBytes = (count) =>
    createHash('shake128', { outputLength: count }).update(`${this.#draws++}`).digest();

  constructor(settings = {}, clock = new ManualClock()) {
    this.clock = clock;
    this.nodeClocks = members.map(() => clock.skewed());
    this.settings = settings;
    this.cluster = settings.cluster ?? cluster;
    this.network = new MemoryNetwork(this.cluster, this.clock);
  }

  async start(...chosen) {
    for (const member of chosen.length > 0 ? chosen : this.cluster.members.keys()) {
      this.stores[member] ??= { consensus: memoryStore(), ledger: memoryStore() };
      this.nodeClocks[member] ??= this.clock.skewed();
      const port = this.network.portOf(member, this.ports[member]);
      const note = (fields, message) => this.logged.push({ member, ...fields, message });
      this.nodes[member] = await LedgerNode.start({
        cluster,
        signer: signerNumber(member),
        network: tamperWith(port, this.tamperings[member] ?? {}),
        stores: this.stores[member],
        shelf: (this.shelves[member] ??= memoryShelf()),
        clock: this.nodeClocks[member],
        randomBytes: this.randomBytes,
        log: { info: note, warn: note },
        ...this.settings,
        ...this.partsOf(member),
      });
    }
    return this;
  }

  /** Stops the node, and gives it new stores in place of those that are named. */
  async wipe(member, ...names) {
    await this.nodes[member].stop();
    for (const name of names) this.stores[member][name] = memoryStore();
  }

  /** As if the whole world had slept. */
  leap(delayMs) {
    this.clock.leapMs += delayMs;
  }

  /** Resolves to the first that the member has logged of this event. */
  async untilLogged(member, event) {
    const find = () =>
      this.logged.find((entry) => entry.member === member && entry.event === event);
    await this.clock.until(find, `node${member} to log ${event}`);
    return find();
  }

  /** Shows that the member votes: with another stopped, no write could commit without it. */
  async requireVoter(member) {
    const other = member === 2 ? 1 : 2;
    await this.nodes[other].stop();
    const { height } = await this.run(this.connect({ node: member }).put('needs', `node${member}`));
    await this.start(other);
    await this.untilCertified(other, height);
  }

  /** `node` is the member to ask first, or a replica's name, or null for the client's own choice. */
  session({ node = 0, clock = this.clock, rewrite, signer = client, cluster = this.cluster } = {}) {
    const settings = {
      cluster,
      signer,
      timeoutMs: 10_000,
      node: typeof node === 'number' ? `node${node}` : (node ?? undefined),
      onMisbehaviour: (liar) => this.accused.push(liar.node),
    };
    const transport = this.network.transportOf(signer.publicKey, rewrite);
    return new Session(settings, { transport, clock, randomBytes: this.randomBytes });
  }

  sessions(options) {
    const { settings, ports } = this.session(options);
    return new Sessions(settings, ports);
  }

  connect(options) {
    return new SessionDatabase(this.session(options), toCacheBounds(options?.cache));
  }

  administer(options) {
    return new Administration(this.session(options));
  }

  run(promise) {
    return this.clock.run(promise);
  }

  /** The first `count` of what an async iterable yields. It stays open for more. */
  take(iterable, count = Infinity) {
    const iterator = iterable[Symbol.asyncIterator]();
    const taking = async () => {
      const items = [];
      while (items.length < count) {
        const { done, value } = await iterator.next();
        if (done) break;
        items.push(value);
      }
      return items;
    };
    return this.run(taking());
  }

  /** The messages of one type that a member has sent. */
  sent(member, type) {
    return this.network.sent.filter((message) => message.from === member && message.type === type);
  }

  /** What a member has on disk. */
  blocksOf(member) {
    return new BlockStore(new Journal(this.stores[member].ledger, assert.ifError), this.cluster);
  }

  untilCertified(member, height) {
    return this.clock.until(
      () => this.blocksOf(member).tip.certified >= height,
      `node${member} to certify block ${height}`,
    );
  }
}
