import assert from 'node:assert/strict';
import { verify } from '../../../dist/client/index.js';
import { HeaderBody } from '../../../dist/client/protocol/generated/ledger.js';
import { toBytes } from '../../../dist/crypto/bytes.js';
import { signerNumber } from '../../crypto/fixtures.js';
import { hexOf } from '../../node/fixtures.js';
import { MemoryCluster, cluster } from '../../support/memory/cluster.js';
import { portOfNode } from '../../support/memory/network.js';
import { alterations } from './alterations.js';
import { verifyReceipt } from './independent-verifier.js';

describe('a verifier that follows only docs/proofs.md', () => {
  let receipts, payment, last, latestFile;

  before(async () => {
    const world = await new MemoryCluster().start();
    const db = world.connect();
    const pay = () =>
      db.transact((tx) => {
        tx.put('empty', '');
        tx.put('marked', '\ufeffgrüße');
        tx.put(Uint8Array.of(0xff), Uint8Array.of(0xfe, 0));
        tx.del('gone');
        tx.transfer({ id: 'bill', from: 'mint', to: 'shop', amount: '12.5', memo: 'für Mai' });
      });
    const commits = [];
    const commit = async (...calls) => commits.push(...(await world.run(Promise.all(calls))));
    await commit(db.createAsset('EUR', { decimals: 2 }));
    await commit(
      db.openAccount('mint', { asset: 'EUR', overdraft: true }),
      db.openAccount('shop', { asset: 'EUR', owner: hexOf(signerNumber(20)) }),
    );
    await commit(pay(), ...Array.from({ length: 6 }, (_, at) => db.put(`k${at}`, 'v')));
    await commit(pay());

    for (const [joining, leaving] of [
      [4, 0],
      [5, 1],
    ]) {
      const [name, address] = [`node${joining}`, `127.0.0.1:${portOfNode(joining)}`].map(toBytes);
      const add = [{ name, key: toBytes(signerNumber(joining).publicKey), address }];
      await world.start(joining);
      const members = { add, replace: [], remove: [toBytes(`node${leaving}`)] };
      await world.run(world.administer().approve({ members }));
      await world.untilLogged(leaving, 'retired');
      await commit(db.put('after', `${joining}`));
    }
    const session = world.session();
    await world.run(session.heights.survey());
    latestFile = session.cluster.file;
    receipts = await Promise.all(
      commits.map(async (each) => JSON.parse(JSON.stringify(await each.receipt()))),
    );
    [payment, last] = [receipts[3], receipts.at(-1)];
  });

  async function bothReject(receipt, file) {
    assert.throws(() => verifyReceipt(receipt, file), Error, JSON.stringify(receipt));
    await assert.rejects(verify(receipt, file), { code: 'BAD_PROOF' });
  }

  it('finds what Veridur does in every kind of receipt, across two changes of members', async () => {
    assert.deepEqual(
      [
        payment.proof.path.length,
        receipts.at(-3).duplicateOf,
        last.proof.changes.length,
        latestFile.changes.length,
      ],
      [2, payment.id, 2, 2],
    );
    for (const file of [cluster.file, latestFile])
      for (const receipt of receipts)
        assert.deepEqual(verifyReceipt(receipt, file), await verify(receipt, file));
  });

  it('rejects, as Veridur does, one with any field changed, added or taken out', async () => {
    for (const receipt of [payment, last]) {
      // With a signature to spare, one could be taken out.
      const proof = { ...receipt.proof, signatures: receipt.proof.signatures.slice(0, 2) };
      for (const altered of alterations({ ...receipt, proof }))
        await bothReject(altered, cluster.file);
    }
  });

  it("rejects, as Veridur does, another's proof, and changes out of order", async () => {
    const { transaction } = last.proof;
    await bothReject({ ...payment, proof: { ...payment.proof, transaction } }, cluster.file);
    await bothReject(payment, { ...cluster.file, clients: [] });
    const [first, second] = last.proof.changes;
    for (const changes of [
      [first, first],
      [second, second],
      [second, first],
    ])
      await bothReject({ ...last, proof: { ...last.proof, changes } }, latestFile);
  });

  it('takes the receipts of a cluster that was restored only up to its backup', async () => {
    const restoredFrom = { cluster: cluster.file, headers: [payment.proof.header], nonce: '01' };
    const restored = { ...cluster.file, restoredFrom };
    assert.deepEqual(verifyReceipt(payment, restored), await verify(payment, restored));
    await bothReject(receipts.at(-3), restored);

    const last = HeaderBody.decode(Buffer.from(payment.proof.header, 'hex'));
    const earlier = HeaderBody.encode({
      ...last,
      height: last.height + 1,
      timeMs: last.timeMs - 1,
    });
    restoredFrom.headers = [Buffer.from(earlier).toString('hex')];
    await bothReject(payment, restored);
  });
});
