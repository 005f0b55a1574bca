import assert from 'node:assert/strict';
import { Envelope } from '../../dist/bft-broadcast/generated/broadcast.js';
import { BATCH_PAYLOADS_MAX, FETCHED_BLOCKS_MAX } from '../../dist/bft-broadcast/settings.js';
import { TransactionBody } from '../../dist/client/protocol/generated/ledger.js';
import { TRANSACTION_KEYS_MAX } from '../../dist/client/protocol/limits.js';
import { decodeOrReject } from '../../dist/crypto/assert.js';
import { REJECTED } from './fixtures.js';

describe('the ration of fields in a message', () => {
  const byte = Uint8Array.of(1);

  it('stops a field that is sent again and again, which the schema allows', () => {
    const bytes = Buffer.alloc(400_000, Uint8Array.of(0x0a, 0));
    assert.equal(TransactionBody.decode(bytes).signer.length, 0);
    assert.throws(() => decodeOrReject(TransactionBody, bytes), REJECTED);
  });

  it('fits the densest transaction within the limit of keys', () => {
    const reads = Array(TRANSACTION_KEYS_MAX).fill({ key: byte, version: 1, digest: byte });
    const writes = Array(TRANSACTION_KEYS_MAX).fill({ key: byte, value: byte });
    const body = decodeOrReject(TransactionBody, TransactionBody.encode({ reads, writes }));
    assert.equal(body.writes.length, TRANSACTION_KEYS_MAX);
  });

  it('fits blocks that a faulty leader filled with empty payloads, with full certificates', () => {
    const block = {
      sequence: 1,
      batch: { timeMs: 1, payloads: Array(BATCH_PAYLOADS_MAX).fill(new Uint8Array(0)) },
      result: new Uint8Array(32),
      certificate: Array(100).fill({ member: 1, signature: new Uint8Array(64) }),
    };
    const bytes = Envelope.encode({
      fetchedBlocks: { blocks: Array(FETCHED_BLOCKS_MAX).fill(block) },
    });
    assert.equal(decodeOrReject(Envelope, bytes).fetchedBlocks.blocks.length, FETCHED_BLOCKS_MAX);
  });

  it('grows faster than a new-view of many signatures uses it up', () => {
    const certificate = Array(67).fill({ member: 1, signature: new Uint8Array(64) });
    const prepared = Array(32).fill({
      view: 1,
      sequence: 1,
      digest: new Uint8Array(32),
      certificate,
    });
    const change = Envelope.encode({ viewChange: { view: 2, prepared } });
    // As many as a frame can hold, end to end, so that each replaces the last and memory stays low.
    const bytes = Buffer.concat(Array(100).fill(change));
    assert.equal(decodeOrReject(Envelope, bytes).viewChange.prepared.length, 32);
  });
});
