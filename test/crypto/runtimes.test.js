import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { promisify } from 'node:util';
import { signerNumber } from './fixtures.js';

/** Long enough to be converted in several pieces where there is no Buffer. */
const TEXT = '\x00\x7f\x80\xff'.repeat(5000);

/** The modules look at their runtime as they load, so each case needs a process of its own. */
async function resultsAfter(preparation) {
  const urlOf = (name) => JSON.stringify(new URL(`../../dist/crypto/${name}.js`, import.meta.url));
  const script = `
    ${preparation};
    const { backend } = await import(${urlOf('backend')});
    const { areEqual, toBytes, toByteString, toHex } = await import(${urlOf('bytes')});
    const { createSigner } = await import(${urlOf('signature')});
    const bytes = toBytes(toByteString(toBytes(${JSON.stringify(TEXT.slice(0, 4))}.repeat(${TEXT.length / 4}))));
    const signature = createSigner(new Uint8Array(32).fill(1)).sign('statement');
    console.log(JSON.stringify([backend.name, toHex(backend.sha256(bytes)), [...signature], [bytes.slice(), bytes.with(9, 1), bytes.slice(1)].map((other) => areEqual(bytes, other))]));`;
  const args = ['--input-type=module', '--eval', script];
  return JSON.parse((await promisify(execFile)(process.execPath, args)).stdout);
}

describe('hashes and signatures are the same', () => {
  for (const [runtime, preparation, backendName] of [
    [
      "without Node's modules or Buffer, as in a browser",
      'delete process.getBuiltinModule; delete globalThis.Buffer',
      'noble',
    ],
    [
      'where no native addon loads',
      "process.dlopen = () => { throw new Error('no binary for this platform'); }",
      'node:crypto',
    ],
  ]) {
    it(runtime, async () => {
      assert.deepEqual(await resultsAfter(preparation), [
        backendName,
        createHash('sha256').update(TEXT, 'latin1').digest('hex'),
        [...signerNumber(0).sign('statement')],
        [true, false, false],
      ]);
    });
  }
});
