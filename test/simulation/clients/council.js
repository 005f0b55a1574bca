import { toBytes } from '../../../dist/crypto/bytes.js';
import { RIGHT } from '../model/rights.js';
import { Client } from './client.js';
import { PREFIXES, holdersOf } from './market.js';

const { read, write, append, log, accounts } = RIGHT;

/** A grant or a revocation, for one of these keys. */
export function drawRightsAction(random, signers) {
  const [rights, prefix] = random.chance(0.2)
    ? [random.pick([log, accounts, log | accounts | read]), '']
    : [
        random.pick([read, write, append, append, read | write, read | append]),
        random.pick(PREFIXES),
      ];
  const change = { key: toBytes(random.pick(signers).publicKey), rights, prefix: toBytes(prefix) };
  return random.chance(0.5) ? { grant: change } : { revoke: change };
}

/** The three correct admins, who are always enough. Each has a machine of its own. */
export class Council {
  #world;

  constructor(world) {
    this.#world = world;
    // An approval that came late could undo a later change of members, which would spoil the plan.
    const isImpatient = world.plan.prunes || (world.plan.impatientClients && !world.plan.changes);
    this.admins = world.keys.admins.map(
      (signer, number) => new Client(world, `admin ${number}`, signer, { isImpatient }),
    );
  }

  /** The admins approve in turn, until it has taken effect. */
  async carry(action) {
    const order = this.#world.random.shuffled(this.admins);
    for (let turn = 0; this.#world.violations.size === 0; turn++) {
      const admin = order[turn % order.length];
      const { value } = await admin.insist(() => admin.administration.approve(action));
      if (value?.state !== 'waiting') return;
    }
  }

  /** Gives each holder a start, and then changes rights and admins while they work. */
  async govern() {
    const { random, plan, keys } = this.#world;
    const holders = [...holdersOf(this.#world).values()];
    await Promise.all(
      holders.map(({ publicKey }) => {
        const rights = random.pick([read | write, read | write, read | append, append]);
        return this.carry({ grant: { key: toBytes(publicKey), rights, prefix: toBytes('doc/') } });
      }),
    );
    const thief = toBytes(keys.thief.publicKey);
    const steps = [
      ...Array(4).fill(() => this.carry(drawRightsAction(random, [...holders, keys.drifter]))),
      () => this.#waver(drawRightsAction(random, holders)),
      () => this.carry({ admins: { threshold: random.integer(1, 3) } }),
      () => this.carry({ admins: { add: thief } }),
      () => this.carry({ admins: { remove: thief } }),
    ];
    await this.admins[0].repeat(plan.money.actions, () => random.pick(steps)());
  }

  /** One admin approves twice, or takes it back before another approves. */
  async #waver(action) {
    const { random } = this.#world;
    const [first, second] = random.shuffled(this.admins);
    await first.attempt(() => first.administration.approve(action));
    await first.attempt(() => first.administration[random.pick(['approve', 'withdraw'])](action));
    await second.attempt(() => second.administration.approve(action));
  }
}
