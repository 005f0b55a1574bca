import assert from 'node:assert/strict';
import {
  attestationStatement,
  faultsTolerated,
  isCertified,
  quorumCount,
  statementIn,
  toCertificate,
  witnessCount,
} from '../../dist/crypto/certificate.js';
import { Tag } from '../../dist/crypto/hash.js';
import { certify, groupOf, signerNumber } from './fixtures.js';

describe('thresholds', () => {
  const sizes = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10];

  it('are as tabled for 1 to 10 members', () => {
    assert.deepEqual(sizes.map(faultsTolerated), [0, 0, 0, 1, 1, 1, 2, 2, 2, 3]);
    assert.deepEqual(sizes.map(witnessCount), [1, 1, 1, 2, 2, 2, 3, 3, 3, 4]);
    assert.deepEqual(sizes.map(quorumCount), [1, 2, 2, 3, 4, 4, 5, 6, 6, 7]);
  });

  /** The fewest members that two sets of `count` share, found by trying all pairs as bit masks. */
  function leastOverlap(size, count) {
    const membersIn = (set) => set.toString(2).replaceAll('0', '').length;
    const sets = [...Array(2 ** size).keys()].filter((set) => membersIn(set) === count);
    return Math.min(...sets.map((one) => Math.min(...sets.map((two) => membersIn(one & two)))));
  }

  it('make any two quorums share a correct member, as no smaller sets do', () => {
    for (const size of sizes) {
      assert.ok(leastOverlap(size, quorumCount(size)) > faultsTolerated(size), `n = ${size}`);
      assert.ok(leastOverlap(size, quorumCount(size) - 1) <= faultsTolerated(size), `n = ${size}`);
    }
  });

  it('let the correct members form a quorum alone', () => {
    for (const size of sizes) assert.ok(quorumCount(size) <= size - faultsTolerated(size));
  });
});

describe('a certificate', () => {
  const { group, signers } = groupOf(4);
  const execution = { sequence: 7, batchDigest: 'b'.repeat(32), result: 'r'.repeat(32) };
  const statement = attestationStatement(group, execution);
  const signedBy = (...members) => certify(signers, statement, members);
  const holds = (certificate) => isCertified(group, statement, certificate, 2);

  it('holds from its threshold upwards', () => {
    assert.ok(!holds([]));
    assert.ok(!holds(signedBy(3)));
    assert.ok(holds(signedBy(0, 3)));
    assert.ok(holds(signedBy(0, 1, 2, 3)));
  });

  it('does not count a signer twice', () => {
    assert.ok(!holds(signedBy(1, 1)));
    assert.ok(!holds(toCertificate(signedBy(1, 1))));
    assert.ok(!isCertified(group, statement, signedBy(1, 2, 1), 3));
  });

  it('must be in order of member, which toCertificate sees to', () => {
    assert.ok(!holds(signedBy(2, 0)));
    assert.ok(holds(toCertificate(signedBy(2, 0))));
  });

  it('fails with its signers relabelled', () => {
    const [first, second] = signedBy(0, 1);
    assert.ok(!holds([first, { ...first, member: 1 }]));
    assert.ok(!holds([first, { ...second, member: 2 }]));
    assert.ok(
      !holds([
        { ...second, member: 0 },
        { ...first, member: 1 },
      ]),
    );
  });

  it('takes no signature from outside the group', () => {
    const signature = signerNumber(4).sign(statement);
    for (const member of [3, 4, -1, 2 ** 32 - 1]) {
      assert.ok(!holds(toCertificate([...signedBy(0), { member, signature }])));
    }
  });

  it('is spoilt by one bad signature beyond the threshold', () => {
    assert.ok(!holds([...signedBy(0, 1), { member: 2, signature: new Uint8Array(64) }]));
  });

  const elsewhere = {
    cluster: attestationStatement({ ...group, clusterId: 'd'.repeat(32) }, execution),
    partition: attestationStatement({ ...group, partition: 1 }, execution),
    epoch: attestationStatement({ ...group, epoch: 1 }, execution),
    sequence: attestationStatement(group, { ...execution, sequence: 8 }),
    batch: attestationStatement(group, { ...execution, batchDigest: 'x'.repeat(32) }),
    result: attestationStatement(group, { ...execution, result: 'x'.repeat(32) }),
    purpose: statementIn(group, Tag.prepare, Object.values(execution)),
  };
  for (const [what, other] of Object.entries(elsewhere)) {
    it(`cannot be replayed from another ${what}`, () => {
      const certificate = certify(signers, other, [0, 1, 2]);
      assert.ok(isCertified(group, other, certificate, 3));
      assert.ok(!holds(certificate));
    });
  }
});
