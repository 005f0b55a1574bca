import assert from 'node:assert/strict';
import { saltValue, valueDigest } from '../../../dist/client/protocol/digest.js';
import { ReadReply } from '../../../dist/client/protocol/generated/wire.js';
import { REPLY_VALUE_BYTES } from '../../../dist/client/protocol/limits.js';
import { verifyKeys, verifyScan } from '../../../dist/client/protocol/read-proof.js';
import { encodeEntry } from '../../../dist/client/protocol/transaction.js';
import { decodeOrReject, unlessRejected } from '../../../dist/crypto/assert.js';
import { toBytes } from '../../../dist/crypto/bytes.js';
import { joinHashes } from '../../../dist/crypto/merkle-list.js';
import { createLeaf } from '../../../dist/crypto/tree/nodes.js';
import { keysOf, proveKeys, treeOf } from '../../crypto/tree/fixtures.js';
import { singleByteChanges } from '../../support/properties.js';
import { rejectedFor } from '../assertions.js';
import { snapshotWith } from './fixtures.js';

/** A certified state, and true replies that show any of its keys with any of its values. */
function stateOf(height, contents) {
  const tree = treeOf(
    Object.entries(contents).map(([key, value]) => {
      const salted = saltValue('nonce', key, value);
      return createLeaf({ key, version: height, digest: valueDigest(salted) }, salted);
    }),
  );
  return {
    snapshot: snapshotWith({ height, stateRoot: tree.rootHash }),
    reply(shownKeys, valueKeys = shownKeys) {
      const { shape, hidden, leaves } = proveKeys(tree, shownKeys);
      const values = [...valueKeys].flatMap((key) => tree.get(key)?.value ?? []).map(toBytes);
      return { shape, hidden: joinHashes(hidden), leaves: leaves.map(encodeEntry), values };
    },
  };
}

const CONTENTS = { a: 'apple', c: '', e: 'elder', g: 'grape', i: 'ivy', k: 'kale' };
const valuesOf = (rows) => rows.map((row) => row?.value);

describe('the answer to a read of keys', () => {
  const { snapshot, reply } = stateOf(1, CONTENTS);

  it('yields values, empty values and absences', () => {
    const keys = [...'abcz'];
    assert.deepEqual(valuesOf(verifyKeys(snapshot, keys, reply(keys))), [
      'apple',
      undefined,
      '',
      undefined,
    ]);
  });

  it('is rejected when true, but of another key', () => {
    for (const [asked, answered] of ['ak', 'aj', 'bk']) {
      assert.throws(
        () => verifyKeys(snapshot, [asked], reply(answered)),
        rejectedFor(/hides a key/),
      );
    }
  });

  it('is rejected when true, but of another height', () => {
    const later = stateOf(2, CONTENTS);
    assert.throws(() => verifyKeys(later.snapshot, ['a'], reply('a')), rejectedFor(/state root/));
  });

  it('is rejected with a value missing, or with the value of another key', () => {
    assert.throws(
      () => verifyKeys(snapshot, [...'ac'], reply('ac', 'a')),
      rejectedFor(/is missing/),
    );
    assert.throws(
      () => verifyKeys(snapshot, [...'ae'], reply('ae', 'ea')),
      rejectedFor(/not match/),
    );
  });

  it('is rejected, or means the same, when any byte is changed', () => {
    const keys = [...'bg'];
    const verify = (bytes) => verifyKeys(snapshot, keys, decodeOrReject(ReadReply, bytes));
    const encoded = ReadReply.encode(reply(keys));
    const truth = verify(encoded);
    for (const changed of singleByteChanges(encoded)) {
      assert.deepEqual(unlessRejected(() => verify(changed)) ?? truth, truth);
    }
  });

  it('may stop early once it is full', () => {
    const large = stateOf(1, { ...CONTENTS, c: 'x'.repeat(REPLY_VALUE_BYTES) });
    assert.deepEqual(keysOf(verifyKeys(large.snapshot, [...'ace'], large.reply('ac'))), [...'ac']);
  });
});

describe('the answer to a scan', () => {
  const { snapshot, reply } = stateOf(1, CONTENTS);
  const scan = { gte: 'b', lt: 'j', reverse: false, limit: 10 };
  const HIDES_ROWS = rejectedFor(/hides rows/);

  function read(options, answer, at = snapshot) {
    const { rows, isComplete } = verifyScan(at, { ...scan, ...options }, answer);
    return [keysOf(rows).join(''), isComplete];
  }

  it('yields the rows, in either direction, and that no more follow', () => {
    assert.deepEqual(read({}, reply('acegik', 'cegi')), ['cegi', true]);
    assert.deepEqual(read({ reverse: true }, reply('acegik', 'igec')), ['igec', true]);
    assert.deepEqual(read({ lt: 'c' }, reply('ac', '')), ['', true]);
  });

  it('yields no more than the limit, and then does not call the range finished', () => {
    assert.deepEqual(read({ limit: 2 }, reply('ace', 'ce')), ['ce', false]);
    assert.deepEqual(read({ limit: 2 }, reply('acegik', 'cegi')), ['ce', false]);
  });

  it('is rejected with its first, a middle or its last row left out', () => {
    for (const rows of ['egi', 'cgi', 'ceg', '']) {
      assert.throws(() => read({}, reply(`a${rows}k`, rows)), HIDES_ROWS);
    }
  });

  it('is rejected when true, but of another range, limit or direction', () => {
    assert.throws(() => read({ gte: 'f' }, reply('ace', 'c')), HIDES_ROWS);
    assert.throws(() => read({ limit: 3 }, reply('ace', 'ce')), HIDES_ROWS);
    assert.throws(() => read({ limit: 2, reverse: true }, reply('ace', 'ce')), HIDES_ROWS);
  });

  it('is rejected when true, but of another height', () => {
    const { snapshot: later } = stateOf(2, { ...CONTENTS, d: 'date' });
    assert.throws(() => read({}, reply('acegik', 'cegi'), later), rejectedFor(/state root/));
  });

  it('may stop early once it is full', () => {
    const large = stateOf(1, { ...CONTENTS, e: 'x'.repeat(REPLY_VALUE_BYTES) });
    assert.deepEqual(read({}, large.reply('ace', 'ce'), large.snapshot), ['ce', false]);
  });
});

describe('the digest of a value', () => {
  it('differs with the nonce and the key, so equal values cannot be told from it', () => {
    const writes = [
      ['n1', 'a'],
      ['n2', 'a'],
      ['n1', 'b'],
    ];
    const digests = writes.map(([nonce, key]) => valueDigest(saltValue(nonce, key, 'yes')));
    assert.equal(new Set(digests).size, 3);
  });
});
