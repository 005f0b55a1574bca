// Chains of several partitions, whose every block and letter a test chooses.

import { encodeAccount, encodeAsset } from '../../../../dist/client/books/encoding.js';
import { toAccount } from '../../../../dist/client/books/records.js';
import { BookKey } from '../../../../dist/client/protocol/books.js';
import { allPartitionsOf } from '../../../../dist/client/protocol/cluster.js';
import { SALT_BYTES, rowsDigest } from '../../../../dist/client/protocol/digest.js';
import { ReadReply } from '../../../../dist/client/protocol/generated/wire.js';
import { partitionOfKey } from '../../../../dist/client/protocol/partitions/splits.js';
import { toByteString } from '../../../../dist/crypto/bytes.js';
import { mailQuestion } from '../../../../dist/node/partitions/answer-mail.js';
import { signerNumber } from '../../../crypto/fixtures.js';
import {
  START_MS,
  client,
  clusterWith,
  hexOf,
  memoryStore,
  members,
  openChain,
} from '../../fixtures.js';

let nonces = 0;

export class SplitStage {
  timeMs = START_MS;
  /** By partition, every entry among its blocks' outcomes. */
  outcomes;

  constructor(splits = ['m'], file = {}) {
    this.cluster = clusterWith({
      members: [0, 1, 2, 3].map((node) => ({
        name: `node${node}`,
        key: hexOf(signerNumber(node)),
        address: `127.0.0.1:${7400 + 20 * node}`,
      })),
      partitions: ['', ...splits].map((from) => ({ from })),
      ...file,
    });
    this.clusters = allPartitionsOf(this.cluster);
    this.stores = this.clusters.map(() => memoryStore());
    this.ledgers = this.clusters.map((each, at) => openChain(this.stores[at], {}, each));
    this.outcomes = this.clusters.map(() => []);
  }

  /** One body, to be sent to any partitions. */
  transaction(fields, signer = client) {
    const nonce = String(nonces++).padStart(16, '0');
    return { signer, fields: { nonce, expiryMs: this.timeMs + 60_000, ...fields } };
  }

  /** One block. Returns the verdicts in it. */
  order(partition, ...transactions) {
    const ledger = this.ledgers[partition];
    const payloads = transactions.map(({ fields, signer }) => ledger.signed([fields], signer));
    const { outcomes } = ledger.execute(payloads, this.timeMs);
    this.outcomes[partition].push(...outcomes);
    return outcomes.map(({ verdict }) => verdict);
  }

  local(partition, fields, signer) {
    return this.order(partition, this.transaction(fields, signer))[0];
  }

  /** What a courier would bring from one partition to another now. */
  delivery(from, to, after = this.header(to).exchange.posts[from].received) {
    const asker = this.ledgers[to].chain.cluster.members[0].key;
    const { read } = mailQuestion(this.ledgers[from].chain, asker, {
      partition: to,
      after,
    }).answer();
    return { partition: from, changes: [], first: after + 1, letters: ReadReply.encode(read) };
  }

  /** Returns the verdicts after the delivery's own. */
  carry(from, to, deliver = this.delivery(from, to)) {
    const [own, ...rest] = this.order(to, this.transaction({ operation: { deliver } }, members[0]));
    return own === 'committed' ? rest : own;
  }

  /** Carries all letters, and makes the blocks that are due, until nothing moves. */
  settle(among = [...this.clusters.keys()]) {
    for (let isMoving = true; isMoving;) {
      isMoving = false;
      for (const to of among) {
        for (const from of among) {
          if (
            this.header(from).exchange.posts[to].sent ===
            this.header(to).exchange.posts[from].received
          )
            continue;
          this.carry(from, to);
          isMoving = true;
        }
        if (this.ledgers[to].chain.exchange.dueMs > this.timeMs) continue;
        this.order(to);
        isMoving = true;
      }
    }
  }

  /** Sends it to these partitions, and returns the verdict that each has in the end. */
  run(fields, partitions = [...this.clusters.keys()], signer = client) {
    const transaction = this.transaction(fields, signer);
    for (const partition of partitions) this.order(partition, transaction);
    const { id } = this.outcomes[partitions[0]].findLast(({ verdict }) => verdict === 'voted');
    this.settle();
    return this.verdictsOf(id);
  }

  verdictsOf(id) {
    return this.outcomes.map((all) => all.findLast((each) => each.id === id)?.verdict);
  }

  /** Throws away all that the partition has in memory. */
  async restart(partition) {
    await this.ledgers[partition].durable();
    this.ledgers[partition] = openChain(this.stores[partition], {}, this.clusters[partition]);
  }

  header(partition) {
    return this.ledgers[partition].chain.last;
  }

  state(partition) {
    return this.ledgers[partition].chain.states.at(this.header(partition).height);
  }

  /** A readset's entry for a tree key, as it is now. */
  read(key) {
    const { version = 0, digest = '' } =
      this.state(partitionOfKey(this.cluster.splits, key)).get(key) ?? {};
    return { key, version, digest };
  }

  scan(gte, lt) {
    const rows = [...this.state(partitionOfKey(this.cluster.splits, gte)).range({ gte, lt })];
    return { gte, lt, rows: rows.length, digest: rowsDigest(rows) };
  }

  value(key) {
    const partition = partitionOfKey(this.cluster.splits, key);
    const leaf = this.state(partition).get(key);
    return (
      leaf && toByteString(this.ledgers[partition].chain.saltedValueOf(leaf)).slice(SALT_BYTES)
    );
  }

  /** Names that start with "mint" may be overdrawn. */
  openAccounts(asset, ...names) {
    this.run({ operation: { createAsset: encodeAsset(asset, { decimals: 0 }) } });
    for (const name of names) {
      const overdraft = name.startsWith('mint');
      this.run({ operation: { openAccount: encodeAccount(name, { asset, overdraft }) } });
    }
  }

  balances(...names) {
    return names
      .map(BookKey.account)
      .map((key) => Number(toAccount({ key, value: this.value(key) }).balance));
  }
}
