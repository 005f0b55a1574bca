import { LedgerNode } from '../../../dist/node/node.js';
import { Disk } from './disk.js';
import { Place } from './network.js';
import { Process } from './scheduler.js';

/** Runs the shipped node on simulated ports, one process after another, over the same disks. */
export class Machine extends Place {
  /** Set while its node is listening. */
  listener;
  diedSilently = false;
  #world;

  /** `corrupt` wraps a faulty node's network, given that and its process. */
  constructor(world, member, { isCorrect, corrupt = (network) => network }) {
    super();
    this.#world = world;
    Object.assign(this, { member, isCorrect, corrupt, name: `node${member}` });
    this.disks = {
      consensus: new Disk(`${this.name}'s consensus store`, world),
      ledger: new Disk(`${this.name}'s ledger store`, world),
    };
  }

  start() {
    if (this.process?.isAlive) return;
    const { scheduler, network, cluster, signers, plan, counters } = this.#world;
    const process = (this.process = new Process(scheduler, this));
    this.diedSilently = false;
    const onFailure = (error) => {
      if (!process.isAlive) return;
      if (/no space left on the simulated disk/.test(error.message))
        counters.add('node stopped on a failed write');
      // A twin's votes may well confuse it. Any other faulty node that stops is a broken adversary.
      else if (plan.faulty[this.member] !== 'twin')
        this.#world.fail(`${this.name} stopped: ${error.stack}`);
      this.crash({ silently: false });
      scheduler.after(300, () => this.start());
    };
    const note = (_, message) => this.#world.trace(`${this.name} ${message}`);
    LedgerNode.start({
      cluster,
      signer: signers[this.member],
      network: this.corrupt(network.portFor(this, process), process),
      stores: {
        consensus: this.disks.consensus.openFor(process),
        ledger: this.disks.ledger.openFor(process),
      },
      clock: process,
      tuning: plan.tuning,
      budgets: this.#world.random.pick(plan.budgets),
      randomBytes: this.#world.random.bytes,
      log: { info: note, warn: note },
    }).then((node) => node.failed.then(onFailure), onFailure);
  }

  /** A machine that loses power closes no connections, so the others are slower to notice. */
  crash({ silently }) {
    if (!this.process.isAlive) return;
    this.process.isAlive = false;
    this.listener = undefined;
    this.diedSilently = silently;
    for (const disk of Object.values(this.disks)) disk.losePower();
    if (!silently) this.#world.network.resetConnectionsOf(this);
    this.#world.network.updateLinks();
  }
}
