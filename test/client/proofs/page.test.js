import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { verify } from '../../../dist/client/index.js';
import { verifyReceipt } from './independent-verifier.js';
import { vectorsOf } from './vectors.js';

const page = readFileSync(new URL('../../../docs/proofs.md', import.meta.url), 'utf8');
const [cluster, receipt, readProof] = [...page.matchAll(/```json\n(.*?)```/gs)].map(([, text]) =>
  JSON.parse(text),
);
const claimsOf = (file) =>
  Object.fromEntries(Object.entries(file).filter(([name]) => name !== 'proof'));

describe('docs/proofs.md', () => {
  it('shows files that verify', async () => {
    for (const file of [receipt, readProof])
      assert.deepEqual(await verify(file, cluster), claimsOf(file));
    assert.deepEqual(verifyReceipt(receipt, cluster), claimsOf(receipt));
  });

  it('has the vectors that the code gives', () => {
    const [, listed] = /### Test vectors.*?```text\n(.*?)\n```/s.exec(page);
    assert.deepEqual(listed.split('\n'), vectorsOf(receipt, cluster));
  });
});

describe('the text of a proof file', () => {
  const text = JSON.stringify(receipt, undefined, 2);
  const utf16 = (contents) => Buffer.from(contents, 'utf16le');
  const rejects = (file, message) =>
    assert.rejects(verify(file, cluster), { code: 'BAD_PROOF', message });

  it('may have a byte-order mark, other line ends, or be UTF-16', async () => {
    for (const form of [text, `\ufeff${text}`, text.replaceAll('\n', '\r\n')])
      for (const file of [form, Buffer.from(form), utf16(form), utf16(form).swap16()])
        assert.deepEqual(await verify(file, cluster), claimsOf(receipt));
  });

  it('may not name a field twice, however it is spelt', async () => {
    for (const name of ['amount', String.raw`\u0061mount`])
      await rejects(text.replace('"amount"', `"${name}": "999.00", "amount"`), /two fields/);
  });

  it('is rejected, with the cause, if it is empty, cut, deep or altered in another encoding', async () => {
    await rejects(Buffer.of(), /it is empty/);
    await rejects(text.slice(0, -9), /cut short/);
    await rejects('['.repeat(1e5) + ']'.repeat(1e5), /not a receipt/);
    await rejects(Buffer.from(text.replace('bolts', 'böse'), 'latin1'), /memo/);
  });
});
