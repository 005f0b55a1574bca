import { LedgerNode } from '../../../dist/node/node.js';
import { Standing } from '../../../dist/node/storage/generated/storage.js';
import { Key } from '../../../dist/node/storage/keys.js';
import { memoryShelf } from '../../support/memory/shelf.js';
import { judgeEvidence } from '../audit.js';
import { onRetired } from '../operators.js';
import { Disk } from './disk.js';
import { Place } from './network.js';
import { Process } from './scheduler.js';

/** Runs the shipped node on simulated ports, one process after another, over the same disks. */
export class Machine extends Place {
  /** Set while its node is listening. */
  listener;
  /** Set once the node of its present process has started. */
  node;
  diedSilently = false;
  /** False until a newcomer is first started, and once a node has been stopped for good. */
  isInService = false;
  /** How often it has lost its votes. */
  amnesias = 0;
  #mustRejoin = false;
  #shelf = memoryShelf();
  /** How long the ledger was when it last lost data. */
  #lostAtHeight;
  #world;

  /** `corrupt` wraps a faulty node's network, given that and its process. */
  constructor(world, member, { isCorrect, corrupt = (network) => network }) {
    super();
    this.#world = world;
    Object.assign(this, { member, isCorrect, corrupt, name: `node${member}` });
    this.key = world.keys.nodes[member].publicKey;
    this.host = `node${world.plan.nodes[member].address}.invalid`;
    this.disks = {
      consensus: new Disk(`${this.name}'s consensus store`, world),
      ledger: new Disk(`${this.name}'s ledger store`, world),
    };
    const keep = this.#shelf.write;
    this.#shelf.write = (name, text) => {
      judgeEvidence(world, text);
      return keep(name, text);
    };
    this.retention = world.random.pick(world.plan.retentions);
    if (isCorrect) this.disks.ledger.onSynced = (changes) => world.watchman.onStored(this, changes);
  }

  /** By its disk. */
  get standing() {
    const bytes = this.disks.consensus.records.get(Key.standing);
    return bytes && Standing.decode(bytes);
  }

  /** Of the last block that its node has executed. */
  get lastVersion() {
    return this.node?.state.lastVersion;
  }

  get hasJoined() {
    return this.standing?.status === 'voting' || this.amnesias > 0;
  }

  commission() {
    this.isInService = true;
    this.start();
  }

  decommission() {
    this.#world.trace(`${this.name} is stopped for good`);
    this.isInService = false;
    this.crash({ silently: false });
  }

  /** It has lost data, or is about to find that it has, and so counts among the f. */
  get isRecovering() {
    const state = this.node?.state;
    if (state?.activity === 'voting' && state.height >= this.#lostAtHeight)
      this.#lostAtHeight = undefined;
    return (
      this.#lostAtHeight !== undefined ||
      Object.values(this.disks).some(({ rotten }) => rotten.size > 0)
    );
  }

  start() {
    if (this.process?.isAlive || !this.isInService) return;
    const { scheduler, network, cluster, keys, plan, random, counters } = this.#world;
    const process = (this.process = new Process(scheduler, this));
    this.diedSilently = false;
    const onFailure = (error) => process.isAlive && this.#onFailure(error);
    const note = ({ event, peer }, message) => {
      this.#world.trace(`${this.name} ${message}`);
      if (event === 'retired') onRetired(this.#world, this);
      if (!this.isCorrect || event === 'new-leader') return;
      counters.add(`logged: ${event}`);
      if (event === 'bad-piece' && this.#world.isAlwaysCorrect(peer))
        this.#world.fail(`${this.name} called correct ${peer} a liar: ${message}`);
    };
    if (this.disks.ledger.records.has('transfer')) counters.add('transfer resumed after a restart');
    if (plan.leaders) counters.add('preferred leader');
    LedgerNode.start({
      cluster: plan.leaders ? { ...cluster, leader: `node${plan.leaders[this.member]}` } : cluster,
      signer: keys.nodes[this.member],
      network: this.corrupt(network.portFor(this, process), process),
      stores: {
        consensus: this.disks.consensus.openFor(process),
        ledger: this.disks.ledger.openFor(process),
      },
      shelf: this.#shelf,
      clock: process,
      // Twins are copies of one folder, and so have one life.
      randomBytes:
        plan.faulty[this.member] === 'twin'
          ? (count) => Buffer.alloc(count, this.member)
          : random.bytes,
      tuning: plan.tuning,
      budgets: random.pick(plan.budgets),
      retention: this.retention,
      lagBlocks: plan.lagBlocks,
      scrubPace: plan.scrubPace,
      mustRejoin: this.#mustRejoin,
      log: { info: note, warn: note },
      ...this.#world.partsOf?.(this),
    }).then((node) => {
      if (!process.isAlive) return undefined;
      [this.node, this.#mustRejoin] = [node, false];
      return node.failed.then(onFailure);
    }, onFailure);
  }

  /** A machine that loses power closes no connections, so the others are slower to notice. */
  crash({ silently }) {
    if (!this.process?.isAlive) return;
    this.process.isAlive = false;
    this.listener = this.node = undefined;
    this.diedSilently = silently;
    for (const disk of Object.values(this.disks)) disk.losePower();
    if (!silently) this.#world.network.resetConnectionsOf(this);
    this.#world.network.updateLinks();
  }

  /** Crashes, and will start with these records in the stores that are named. */
  loseData(recordsByStore, { isToldToRejoin }) {
    this.crash({ silently: false });
    for (const [name, records] of Object.entries(recordsByStore))
      this.disks[name].replaceWith(records);
    if ('consensus' in recordsByStore) this.amnesias++;
    this.#mustRejoin ||= isToldToRejoin;
    this.#lostAtHeight = Math.max(0, this.#world.watchman.headers.length - 1);
  }

  #onFailure(error) {
    const { scheduler, plan, counters } = this.#world;
    if (/no space left on the simulated disk/.test(error.message))
      counters.add('node stopped on a failed write');
    else if (/a simulated record has rotted/.test(error.message)) {
      // As `node/start.ts` does on a real disk.
      counters.add('damage found');
      const store = error.storeName === this.disks.ledger.name ? 'ledger' : 'consensus';
      this.loseData({ [store]: [] }, { isToldToRejoin: store === 'consensus' });
    }
    // A twin's votes may well confuse it. Any other faulty node that stops is a broken adversary.
    else if (plan.faulty[this.member] !== 'twin')
      this.#world.fail(`${this.name} stopped: ${error.stack}`);
    this.crash({ silently: false });
    scheduler.after(300, () => this.start());
  }
}
