import assert from 'node:assert/strict';
import { invalidInput } from './assertions.js';
import { collect, freshPrefix, keysIn, useSharedCluster } from './shared-cluster.js';

describe('the SDK: keys and values', () => {
  const shared = useSharedCluster();
  let db, prefix;
  beforeEach(() => ([db, prefix] = [shared.db, freshPrefix()]));

  it('puts, gets and deletes, each write in a later block', async () => {
    assert.equal(await db.get(prefix), undefined);
    const put = await db.put(prefix, '40');
    assert.equal(await db.get(prefix), '40');
    const deleted = await db.del(prefix);
    assert.equal(await db.get(prefix), undefined);

    assert.match(put.id, /^[0-9a-f]{80}$/);
    assert.notEqual(deleted.id, put.id);
    assert.ok(deleted.height > put.height && deleted.version > put.version);
    assert.equal(db.cursor, deleted.cursor);
  });

  it('deletes a key that is absent', async () => {
    assert.notEqual((await db.del(prefix)).id, null);
    assert.deepEqual(await keysIn(db.scan({ prefix })), []);
  });

  it('tells an empty value from an absent one', async () => {
    const { version } = await db.put(prefix, '');
    assert.deepEqual(await db.read((tx) => tx.getMany([prefix, `${prefix}x`])), ['', undefined]);
    assert.deepEqual(await db.get(prefix, { valueEncoding: 'bytes' }), new Uint8Array(0));
    assert.deepEqual(await collect(db.scan({ prefix })), [{ key: prefix, value: '', version }]);
  });

  it('answers many keys in the order asked, repeats included, with their versions', async () => {
    const [a, b, absent] = ['a', 'b', 'c'].map((name) => prefix + name);
    const first = await db.put(a, '1');
    const second = await db.put(b, '2');
    await db.read(async (tx) => {
      assert.deepEqual(await tx.getMany([]), []);
      assert.deepEqual(await tx.getMany([b, absent, a, b]), ['2', undefined, '1', '2']);
      assert.deepEqual(await tx.getEntries([b, absent, a]), [
        { key: b, value: '2', version: second.version },
        undefined,
        { key: a, value: '1', version: first.version },
      ]);
    });
  });

  it('keeps text as given, and sorts it by its UTF-8 bytes', async () => {
    // The middle two look alike. The last two sort the other way round as JavaScript strings.
    const texts = ['\0', 'e\u0301', '\u00e9', '\ufeffmark', '\uffff', '\u{1f529}'];
    await db.transact((tx) => texts.forEach((text) => tx.put(prefix + text, text)));
    const rows = await collect(db.scan({ prefix }));
    assert.deepEqual(
      rows.map(({ key, value }) => [key, value]),
      texts.map((text) => [prefix + text, text]),
    );
    assert.equal(await db.get(Buffer.from(`${prefix}\u00e9`)), '\u00e9');
  });

  it('refuses a lone surrogate in a key, a value or a bound', async () => {
    const refused = invalidInput(/lone surrogate/);
    await assert.rejects(db.put('\ud800', 'value'), refused);
    await assert.rejects(db.put(prefix, 'tail\udc00'), refused);
    await assert.rejects(db.get('\udfff'), refused);
    await assert.rejects(async () => collect(db.scan({ prefix: '\ud83d' })), refused);
  });

  it('holds any bytes, and will not pass them off as text', async () => {
    const key = Uint8Array.of(...Buffer.from(prefix), 0xff, 0x00);
    const value = Uint8Array.from({ length: 256 }, (_, byte) => byte);
    const { version } = await db.put(key, value);
    const asBytes = { keyEncoding: 'bytes', valueEncoding: 'bytes' };
    assert.deepEqual(await collect(db.scan({ prefix, ...asBytes })), [{ key, value, version }]);
    await assert.rejects(db.get(key), invalidInput(/valueEncoding: 'bytes'/));
    await assert.rejects(
      collect(db.scan({ prefix, valueEncoding: 'bytes' })),
      invalidInput(/keyEncoding: 'bytes'/),
    );
  });

  it('shares no buffer with the caller', async () => {
    const buffer = Buffer.from('kept');
    await db.transact(async (tx) => {
      tx.put(prefix, buffer);
      buffer.fill(0);
      (await tx.get(prefix, { valueEncoding: 'bytes' })).fill(0);
    });
    assert.equal(await db.get(prefix), 'kept');
  });

  const wrongCalls = {
    'a number as a key': [() => db.get(7), /key must be a string or a Uint8Array, not number/],
    'no value': [() => db.put(prefix), /value must be a string or a Uint8Array, not undefined/],
    'an object as a value': [() => db.put(prefix, { a: 1 }), /not object/],
    'one key for many': [() => db.read((tx) => tx.getMany('abc')), /array of keys/],
    'a negative limit': [() => db.scan({ limit: -2 }), /limit/],
    'an unknown encoding': [() => db.get(prefix, { valueEncoding: 'json' }), /valueEncoding/],
    'an unknown freshness': [() => db.get(prefix, { freshness: 'latest' }), /freshness/],
    'an unknown isolation': [() => db.begin({ isolation: 'none' }), /isolation/],
    'no callback': [() => db.transact(), /pass a function/],
  };
  for (const [mistake, [call, pattern]] of Object.entries(wrongCalls)) {
    it(`says what is wrong with ${mistake}`, () =>
      assert.rejects(async () => call(), invalidInput(pattern)));
  }
});
