import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { runInNewContext } from 'node:vm';
import { gzipSync } from 'node:zlib';
import * as sdk from 'veridur';
import { VeridurError, verify } from 'veridur/verify';
import { bundleForBrowser } from '../support/bundle.js';

const VERIFY_BYTES_MAX = 30_000;
const page = readFileSync(new URL('../../docs/proofs.md', import.meta.url), 'utf8');
const [cluster, receipt] = Array.from(page.matchAll(/```json\n(.*?)```/gs), ([, text]) => text);

describe('veridur/verify', () => {
  let bundle;
  before(async () => {
    bundle = await bundleForBrowser("export * from 'veridur/verify'", {
      format: 'iife',
      globalName: 'veridur',
      logOverride: { 'empty-import-meta': 'silent' },
    });
  });

  it('stays under 30 KB, minified and gzipped', () => {
    const { length } = gzipSync(bundle.code);
    assert.ok(length < VERIFY_BYTES_MAX, `it takes ${length} bytes`);
  });

  it("checks a receipt with none of Node's globals, no Web Crypto and no eval", async () => {
    const verifyThere = (file) =>
      runInNewContext(
        `${bundle.code}; veridur.verify(file, cluster)`,
        { file, cluster, TextEncoder, TextDecoder, Uint8Array },
        { contextCodeGeneration: { strings: false, wasm: false } },
      );
    assert.equal((await verifyThere(receipt)).id, JSON.parse(receipt).id);
    await assert.rejects(verifyThere(receipt.replace('bolts', 'boats')), { code: 'BAD_PROOF' });
  });

  it('takes the cluster file as JSON, text or bytes, however it was saved', async () => {
    const marked = `\ufeff${cluster}`;
    const forms = [
      JSON.parse(cluster),
      marked,
      Buffer.from(marked),
      Buffer.from(marked, 'utf16le'),
    ];
    for (const form of forms) assert.equal((await verify(receipt, form)).kind, 'receipt');
  });

  it('says what is wrong with a path, with other bytes, and with no cluster file', async () => {
    assert.equal(VeridurError, sdk.VeridurError);
    for (const [given, message] of [
      ['/cluster.json', /read or fetch cluster.json first/],
      [Uint8Array.of(0xff, 0xff), /not a cluster file/],
      [undefined, /takes the cluster file too/],
    ])
      await assert.rejects(verify(receipt, given), { code: 'INVALID_INPUT', message });
  });
});

describe('veridur, bundled for a browser', () => {
  it('exports what it does in Node, with no shim and no cryptography but @noble', async () => {
    const { exports, sources } = await bundleForBrowser("export * from 'veridur'");
    assert.deepEqual(exports.sort(), Object.keys(sdk).sort());
    assert.ok(sources.some((path) => path.includes('@libp2p/websockets')));
    const foreign =
      /sodium|as-sha256|as-chacha|@libp2p\/tcp|node_modules\/(ws|buffer)\/|client\/cli/;
    assert.deepEqual(
      sources.filter((path) => foreign.test(path)),
      [],
    );
  });
});
