import { BookKey } from '../../../dist/client/protocol/books.js';
import { SystemKey } from '../../../dist/client/protocol/governance.js';
import { rangeOfPrefix } from '../../../dist/client/protocol/keyspace.js';
import { toBytes } from '../../../dist/crypto/bytes.js';
import { drawRightsAction } from '../clients/council.js';
import { HOT_ACCOUNT, PREFIXES, drawDocument } from '../clients/market.js';
import { RawClient } from './raw-client.js';

const DIGEST = 'd'.repeat(32);

/**
 * Tries all that its rights may or may not allow, and knows the whole ledger to do it with. What it
 * gets away with is for the model to judge: it may have been granted the right, or be an admin.
 */
export class Thief extends RawClient {
  constructor(world, signer) {
    super(world, signer);
    const { random, counters, known } = world;
    const several = (draw) => Array.from({ length: random.integer(1, 4) }, draw);
    this.keepOn(900, () => {
      counters.add('adversary: thief');
      const submission = this.sign(...several(() => this.transaction(this.#drawFootprint())));
      for (const member of random.shuffled(known.members).slice(0, 2))
        this.send(member, { submission }, ...several(() => this.#drawQuestion()));
    });
  }

  #drawFootprint() {
    const { random, keys, auditor } = this.world;
    const document = `\x01${drawDocument(random)}`;
    const id = `loot ${random.integer(0, 3)}`;
    const own = { id, payer: 'thief/EUR', payee: HOT_ACCOUNT, amount: '60', memo: '' };
    const transfers = (...changes) => ({ transfers: changes.map((each) => ({ ...own, ...each })) });
    const probed = random.pick([document, BookKey.account('trader0/EUR'), this.#drawSecret()]);
    const version = auditor.model.versionOf(probed) + random.integer(0, 1);
    const account = { name: toBytes(`den ${id}`), asset: toBytes(random.pick(['EUR', 'FAKE'])) };
    return random.pick([
      transfers({ payer: random.pick(['trader0/EUR', 'mint/EUR', 'nobody']), payee: 'thief/EUR' }),
      transfers({}),
      // Each is covered alone, and the two together are not; or they share an id.
      transfers({}, { id: random.pick([id, 'more']) }),
      transfers(random.pick([{ amount: '-5' }, { amount: '0' }, { payee: 'thief/EUR' }])),
      transfers(random.pick([{ payee: 'thief/GOLD' }, { amount: '9'.repeat(39) }])),
      { writes: [{ key: this.#drawSecret(), value: '\xff' }] },
      { writes: [{ key: document, value: 'defaced' }] },
      { writes: [{ key: document, value: random.pick(['defaced', undefined]) }] },
      // Only the verdict could tell it whether its guess is right.
      { reads: [{ key: probed, version, digest: version === 0 ? '' : DIGEST }] },
      { ranges: [{ ...rangeOfPrefix(`\x01${random.pick(PREFIXES)}`), rows: 1, digest: DIGEST }] },
      { operation: { approve: drawRightsAction(random, [keys.thief, keys.drifter]) } },
      { operation: { withdraw: drawRightsAction(random, [keys.thief]) } },
      { operation: { createAsset: { code: toBytes('FAKE'), decimals: 0 } } },
      { operation: { openAccount: { ...account, overdraft: random.chance(0.7) } } },
    ]);
  }

  #drawSecret() {
    const { random, cluster, keys } = this.world;
    const name = random.pick(['thief/EUR', 'trader0/EUR', 'nobody']);
    return random.pick([
      SystemKey.rights(random.pick([this.signer, keys.banker]).publicKey),
      SystemKey.admins(cluster),
      BookKey.account(name),
      BookKey.entry(name, 1),
      BookKey.transfer({ payer: name, id: 'payment 0' }),
    ]);
  }

  #drawQuestion() {
    const { random, watchman } = this.world;
    if (random.chance(0.15)) return { archive: { blocks: { start: 1, end: 1 } } };
    const range = (prefix) => rangeOfPrefix(`\x01${prefix}`);
    if (random.chance(0.25)) {
      const { gte, lt } = range(random.pick([...PREFIXES, '']));
      const ranges = [{ gte: toBytes(gte), lt: toBytes(lt) }];
      return {
        feed: { start: random.integer(1, watchman.headers.length + 1), ranges, inFull: true },
      };
    }
    // An old snapshot, from when it may have had the right; or one that the node has to wait for.
    const height = random.integer(0, watchman.headers.length);
    const read = { height, exact: random.chance(0.5), byLog: random.chance(0.3) };
    if (random.chance(0.5)) {
      const draw = () => random.pick([`\x01${drawDocument(random)}`, this.#drawSecret()]);
      const keys = new Set(Array.from({ length: random.integer(1, 2) }, draw));
      return { read: { ...read, keys: [...keys].sort().map(toBytes) } };
    }
    const { gte, lt } = random.pick([
      ...PREFIXES.map(range),
      ...['\x00', '\x01', '\x02'].map(rangeOfPrefix),
      { gte: '\x01doc/', lt: random.pick(['\x01doc/b', '\x03']) },
    ]);
    return { read: { ...read, scan: { gte: toBytes(gte), lt: toBytes(lt), limit: 5 } } };
  }
}
