import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { backends } from '../../dist/crypto/backend.js';
import { describeWithData } from '../support/shared-data.js';

const bytesOf = (hex) => Uint8Array.from(Buffer.from(hex, 'hex'));

function readVectors(folder) {
  const read = (name) => readFileSync(join(folder, name), 'utf8');
  const lines = read('sign.input.first128.txt').trim().split('\n');
  return [
    ...JSON.parse(read('rfc8032-7.1.json')),
    ...lines.map((line) => {
      const [keys, publicKey, message, signed] = line.split(':');
      const signature = signed.slice(0, 128);
      return { secret: keys.slice(0, 64), public: publicKey, message, signature };
    }),
  ];
}

describeWithData('ed25519', "Ed25519 against RFC 8032 and its authors' vectors", (folder) => {
  for (const backend of backends) {
    it(`derives, signs and verifies as published, on ${backend.name}`, () => {
      const vectors = readVectors(folder);
      assert.equal(vectors.length, 133);
      for (const vector of vectors) {
        const { publicKey, sign } = backend.keyPair(bytesOf(vector.secret));
        const signature = sign(bytesOf(vector.message));
        assert.deepEqual(publicKey, bytesOf(vector.public));
        assert.deepEqual(signature, bytesOf(vector.signature));
        assert.ok(backend.accepts(signature, bytesOf(vector.message), publicKey));
        assert.ok(!backend.accepts(signature, bytesOf(`${vector.message}00`), publicKey));
      }
    });
  }
});
