/** The blocks on disk. They are the ledger, and the state tree's write-ahead log. */

import { type Cluster, clusterAt } from '../../client/protocol/cluster.js';
import { FieldReader, FieldWriter } from '../../client/protocol/fields.js';
import type { SignedHeader, WholeBlock } from '../../client/protocol/generated/wire.js';
import { type Header, decodeHeader } from '../../client/protocol/header.js';
import { unlessRejected } from '../../crypto/assert.js';
import { type Bytes, NO_BYTES } from '../../crypto/bytes.js';
import type { Certificate } from '../../crypto/certificate.js';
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
import { readLeaf, writeLeaf } from './page-codec.js';

const EMPTY_TIP: Tip = {
  height: 0,
  certified: 0,
  firstBlock: 1,
  firstSnapshot: 0,
  generation: 0,
  lastGeneration: 0,
  islands: [],
};

export class BlockStore {
  readonly #journal: Journal;
  readonly #cluster: Cluster;
  #tip: Tip;

  constructor(journal: Journal, cluster: Cluster) {
    this.#journal = journal;
    this.#cluster = cluster;
    this.#tip =
      journal.get(Key.tip) === undefined ? EMPTY_TIP : journal.read(Tip, Key.tip, 'the tip');
  }

  get tip(): Readonly<Tip> {
    return this.#tip;
  }

  setTip(changes: Partial<Tip>): void {
    this.#tip = { ...this.#tip, ...changes };
    this.#journal.set(Key.tip, Tip.encode(this.#tip));
  }

  append(
    { header, outcomes, writes }: Pick<Block, 'header' | 'outcomes' | 'writes'>,
    batch: BlockBatch,
    flushHeight: number,
  ): void {
    const { height } = header;
    this.setHead(header, flushHeight);
    const encoded = FieldWriter.encode(writes, (to) => to.list(1, writes, writeLeaf));
    this.#setBody(height, batch, outcomes, encoded);
    this.setTip({ height });
  }

  /** For the block after the last certified one. */
  appendCertificate(signatures: Certificate): void {
    const certified = this.#tip.certified + 1;
    this.#journal.set(Key.certificate(certified), BlockCertificate.encode({ signatures }));
    this.setTip({ certified });
  }

  /** Stores a block that was verified and not executed. The tip does not move. */
  put(header: Header, block: WholeBlock): void {
    const { height } = header;
    const isOwn = height >= this.#tip.firstBlock && height <= this.#tip.height;
    this.setHead(header, isOwn ? this.head(height).flushHeight : 0);
    this.#setBody(
      height,
      block,
      block.outcomes,
      BlockWrites.encode({ writes: block.writes.map((write) => ({ ...write, digest: NO_BYTES })) }),
    );
    this.#journal.set(
      Key.certificate(height),
      BlockCertificate.encode({ signatures: block.signed?.certificate }),
    );
  }

  setHead({ height, bytes }: Header, flushHeight: number): void {
    this.#journal.set(Key.head(height), BlockHead.encode({ header: bytes, flushHeight }));
  }

  head(height: number): { header: Header; flushHeight: number } {
    const { group, genesis } = clusterAt(this.#cluster, height);
    if (height === 0) return { header: genesis, flushHeight: 0 };
    const stored = this.#journal.read(BlockHead, Key.head(height), `header ${height}`);
    const header = unlessRejected(() => decodeHeader(group, stored.header));
    if (header?.height !== height)
      throw this.#journal.damage(`header ${height} is not one of this chain`);
    return { header, flushHeight: stored.flushHeight };
  }

  certificate(height: number): Certificate {
    if (height === 0) return [];
    return this.#journal.read(BlockCertificate, Key.certificate(height), `certificate ${height}`)
      .signatures;
  }

  signedHeader(height: number): SignedHeader {
    return { header: this.head(height).header.bytes, certificate: this.certificate(height) };
  }

  batch(height: number): BlockBatch {
    return this.#journal.read(BlockBatch, Key.batch(height), `batch ${height}`);
  }

  outcomes({ height, outcomes: expected }: Header): { outcomes: Bytes[]; outcomeList: MerkleList } {
    const outcomes = this.storedOutcomes(height);
    const outcomeList = new MerkleList(outcomes.map(listLeafHash));
    if (outcomeList.root !== expected.root)
      throw this.#journal.damage(`outcomes ${height} do not match their header`);
    return { outcomes, outcomeList };
  }

  writes(height: number): AppliedWrite[] {
    const bytes = this.#journal.get(Key.writes(height));
    const complaint = `writes ${height} is missing or does not decode`;
    const read = (from: FieldReader): AppliedWrite[] => from.list(1, Infinity, readLeaf);
    const writes = bytes && unlessRejected(() => FieldReader.decode(bytes, read, complaint));
    if (writes === undefined) throw this.#journal.damage(complaint);
    return writes;
  }

  /** As it is on disk, which only `verifyWholeBlock` checks against its header. */
  whole(height: number): WholeBlock {
    return {
      signed: this.signedHeader(height),
      ...this.batch(height),
      outcomes: this.storedOutcomes(height),
      writes: this.storedWrites(height),
    };
  }

  storedOutcomes(height: number): Bytes[] {
    return this.#journal.read(BlockOutcomes, Key.outcomes(height), `outcomes ${height}`).outcomes;
  }

  storedWrites(height: number): BlockWrites['writes'] {
    return this.#journal.read(BlockWrites, Key.writes(height), `writes ${height}`).writes;
  }

  #setBody(height: number, batch: BlockBatch, outcomes: readonly Bytes[], writes: Bytes): void {
    this.#journal.set(Key.batch(height), BlockBatch.encode(batch));
    this.#journal.set(Key.outcomes(height), BlockOutcomes.encode({ outcomes: [...outcomes] }));
    this.#journal.set(Key.writes(height), writes);
  }
}
