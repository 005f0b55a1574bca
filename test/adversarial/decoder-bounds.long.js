import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { decodeOrReject } from '../../dist/crypto/assert.js';
import { REJECTED } from '../crypto/fixtures.js';
import { field, repeated } from './decoders/protobuf.js';

const ROOT = new URL('../../', import.meta.url);
/** All that another party can send. A node's own stores have a schema apart. */
const SCHEMAS = ['bft-broadcast/broadcast', 'client/protocol/ledger', 'client/protocol/wire'];
/** The largest genuine message, a new-view of 100 members, takes about half of this. */
const HEAP_MIB = 192;
/** Many times what linear work takes, and far less than quadratic work would at these sizes. */
const HANG_MS = 50_000;

describe('every list that another party can send', () => {
  for (const schema of SCHEMAS) {
    it(`has a limit in ${schema}.proto, which its decoder keeps`, async () => {
      const text = readFileSync(new URL(`${schema}.proto`, ROOT), 'utf8');
      const codecs = await import(
        new URL(`dist/${schema.replace(/\w+$/, 'generated/$&')}.js`, ROOT)
      );
      const lists = [...text.matchAll(/^message (\w+) \{([^}]*)/gm)].flatMap(([, name, body]) =>
        [...body.matchAll(/^ +repeated \w+ (\w+) = (\d+)(?:.*limit = (\d+))?/gm)].map(
          ([, list, number, limit]) => ({ name, list, item: field(Number(number)), limit }),
        ),
      );
      assert.equal(lists.length, text.match(/^ *repeated /gm).length);
      for (const { name, list, item, limit } of lists) {
        assert.ok(limit !== undefined, `${name}.${list} has no limit`);
        const decode = (count) => decodeOrReject(codecs[name], repeated(item, count));
        assert.ok(Object.values(decode(limit)).some((items) => items.length === Number(limit)));
        assert.throws(() => decode(Number(limit) + 1), REJECTED, `${name}.${list}`);
      }
    });
  }
});

describe('the costliest inputs of the largest size', () => {
  it(`are all rejected within a heap of ${HEAP_MIB} MiB`, () => {
    const program = fileURLToPath(new URL('decoders/worst-cases.js', import.meta.url));
    const output = execFileSync(process.execPath, [`--max-old-space-size=${HEAP_MIB}`, program], {
      timeout: HANG_MS,
    });
    const fates = Object.entries(JSON.parse(output));
    assert.ok(fates.length > 0);
    assert.deepEqual(
      fates.filter(([, fate]) => fate !== 'rejected'),
      [],
    );
  });
});
