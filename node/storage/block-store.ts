/** The blocks on disk. They are the ledger, and the state tree's write-ahead log. */

import { type Header, decodeHeader, genesisHeader } from '../../client/protocol/header.js';
import { unlessRejected } from '../../crypto/assert.js';
import type { Bytes } from '../../crypto/bytes.js';
import type { Certificate, Group } from '../../crypto/certificate.js';
import { MerkleList, listLeafHash } from '../../crypto/merkle-list.js';
import type { Block } from '../ledger/execute-block.js';
import type { AppliedWrite } from '../ledger/writes.js';
import {
  BlockBatch,
  BlockCertificate,
  BlockHead,
  BlockOutcomes,
  BlockWrites,
  Tip,
} from './generated/storage.js';
import type { Journal } from './journal.js';
import { Key } from './keys.js';
import { fromStoredLeaf, toStoredLeaf } from './page-codec.js';

export class BlockStore {
  readonly #journal: Journal;
  readonly #group: Group;
  readonly #tip: Tip;

  constructor(journal: Journal, group: Group) {
    this.#journal = journal;
    this.#group = group;
    this.#tip =
      journal.get(Key.tip) === undefined
        ? { height: 0, certified: 0 }
        : journal.read(Tip, Key.tip, 'the tip');
  }

  get tip(): Readonly<Tip> {
    return this.#tip;
  }

  append({ header, outcomes, writes }: Block, batch: BlockBatch, flushHeight: number): void {
    const { height } = header;
    this.#journal.set(Key.head(height), BlockHead.encode({ header: header.bytes, flushHeight }));
    this.#journal.set(Key.batch(height), BlockBatch.encode(batch));
    this.#journal.set(Key.outcomes(height), BlockOutcomes.encode({ outcomes: [...outcomes] }));
    this.#journal.set(Key.writes(height), BlockWrites.encode({ writes: writes.map(toStoredLeaf) }));
    this.#tip.height = height;
    this.#journal.set(Key.tip, Tip.encode(this.#tip));
  }

  /** For the block after the last certified one. */
  appendCertificate(signatures: Certificate): void {
    this.#journal.set(
      Key.certificate(++this.#tip.certified),
      BlockCertificate.encode({ signatures }),
    );
    this.#journal.set(Key.tip, Tip.encode(this.#tip));
  }

  head(height: number): { header: Header; flushHeight: number } {
    if (height === 0) return { header: genesisHeader(this.#group), flushHeight: 0 };
    const stored = this.#journal.read(BlockHead, Key.head(height), `header ${height}`);
    const header = unlessRejected(() => decodeHeader(this.#group, stored.header));
    if (header?.height !== height)
      throw this.#journal.damage(`header ${height} is not one of this chain`);
    return { header, flushHeight: stored.flushHeight };
  }

  certificate(height: number): Certificate {
    if (height === 0) return [];
    return this.#journal.read(BlockCertificate, Key.certificate(height), `certificate ${height}`)
      .signatures;
  }

  batch(height: number): BlockBatch {
    return this.#journal.read(BlockBatch, Key.batch(height), `batch ${height}`);
  }

  outcomes({ height, outcomes: expected }: Header): { outcomes: Bytes[]; outcomeList: MerkleList } {
    const { outcomes } = this.#journal.read(
      BlockOutcomes,
      Key.outcomes(height),
      `outcomes ${height}`,
    );
    const outcomeList = new MerkleList(outcomes.map(listLeafHash));
    if (outcomeList.root !== expected.root)
      throw this.#journal.damage(`outcomes ${height} do not match their header`);
    return { outcomes, outcomeList };
  }

  writes(height: number): AppliedWrite[] {
    return this.#journal
      .read(BlockWrites, Key.writes(height), `writes ${height}`)
      .writes.map(fromStoredLeaf);
  }
}
