import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Level } from 'level';
import { openLevelStore } from '../../../dist/node/storage/level-store.js';
import { DamageError } from '../../../dist/node/storage/store.js';
import { temporaryFolder } from '../../support/temporary-folder.js';

/** It does not compress, so it can be found in a table as it is. */
const noise = (name, length) =>
  createHash('shake256', { outputLength: length }).update(name).digest();

/** A closed store with one write for each record. */
async function folderWith(records) {
  const folder = temporaryFolder();
  const store = await openLevelStore(folder);
  for (const record of records) await store.write(new Map([record]));
  await store.close();
  return folder;
}

function flipBit(folder, ending, findOffset) {
  const file = join(
    folder,
    readdirSync(folder).find((name) => name.endsWith(ending)),
  );
  const bytes = readFileSync(file);
  const offset = findOffset(bytes);
  assert.ok(offset >= 0);
  bytes[offset] ^= 1;
  writeFileSync(file, bytes);
}

describe('a store on Level', () => {
  it('gives back what was written and not deleted, and nothing else, after a restart too', async () => {
    const [empty, full] = [Buffer.alloc(0), noise('full', 50)];
    const folder = await folderWith([
      ['empty', empty],
      ['full', full],
      ['gone', full],
      ['gone', undefined],
    ]);
    for (let restart = 0; restart < 2; restart++) {
      const store = await openLevelStore(folder);
      await store.write(new Map([['full', full]]));
      assert.deepEqual(
        [...(await store.readAll())],
        [
          ['empty', empty],
          ['full', full],
        ],
      );
      assert.deepEqual([store.get('full'), store.get('gone')], [full, undefined]);
      await store.close();
    }
  });

  // Only a loss of power would show the difference, so this watches what Level is asked to do.
  it('has every write synced', async () => {
    const asked = [];
    const { batch } = Level.prototype;
    Level.prototype.batch = function (operations, options) {
      asked.push(options?.sync);
      return batch.call(this, operations, options);
    };
    try {
      await folderWith([
        ['key', noise('value', 1)],
        ['key', undefined],
      ]);
    } finally {
      delete Level.prototype.batch;
    }
    assert.deepEqual(asked, [true, true]);
  });

  const vote = noise('vote', 4000);
  for (const [part, sought] of [
    ['value', vote],
    ['key', 'my vote'],
  ]) {
    it(`returns no record whose ${part} has changed in a table`, async () => {
      const folder = await folderWith([['my vote', vote]]);
      // Opening turns the log into a table.
      await (await openLevelStore(folder)).close();
      flipBit(folder, '.ldb', (bytes) => bytes.indexOf(sought));

      const store = await openLevelStore(folder);
      await assert.rejects(store.readAll(), DamageError);
      if (part === 'value') assert.throws(() => store.get('my vote'), DamageError);
      await store.close();
    });
  }

  it('does not open, now or later, once writes are lost from the middle of its log', async () => {
    const records = ['a', 'b', 'c', 'd', 'e'].map((key) => [key, noise(key, 30_000)]);
    const folder = await folderWith(records);
    flipBit(folder, '.log', (bytes) => bytes.indexOf(records[2][1].subarray(0, 32)));
    for (let attempt = 0; attempt < 2; attempt++)
      await assert.rejects(openLevelStore(folder), DamageError);
  });
});

describe('an empty value in Level', () => {
  it('reads back, whatever memory it was a view of', async () => {
    const empties = [
      new Uint8Array(new ArrayBuffer(0)),
      Buffer.alloc(0),
      Buffer.allocUnsafe(0),
      new Uint8Array(100).subarray(5, 5),
    ];
    const store = await openLevelStore(temporaryFolder());
    try {
      await store.write(new Map(empties.map((empty, index) => [`key${index}`, empty])));
      assert.deepEqual(
        empties.map((_, index) => store.get(`key${index}`).length),
        [0, 0, 0, 0],
      );
    } finally {
      await store.close();
    }
  });
});
