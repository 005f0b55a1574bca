import assert from 'node:assert/strict';
import { verifyConflict } from '../../../dist/client/protocol/evidence.js';
import { backend } from '../../../dist/crypto/backend.js';
import { Observer } from '../../../dist/node/evidence/observer.js';
import { NODES, cluster } from '../fixtures.js';
import { attestation, hash, testimonyOf, vote } from './fixtures.js';

const unsigned = (message) => ({ ...message, signature: NODES[7].sign(hash('z')) });

describe('the observer of statements', () => {
  const { accepts } = backend;
  let chain, observer, told, accused, checks;
  beforeEach(() => {
    [chain, told, accused, checks] = [{ cluster, certifiedHeight: 0 }, [], [], 0];
    observer = new Observer(cluster.group, {
      chain,
      isAccused: () => false,
      tell: (peer, { member }) => told.push([member, cluster.group.members.indexOf(peer)]),
      onConflict: (testimony) => accused.push(verifyConflict(cluster, testimony).accused.name),
    });
    backend.accepts = (...signed) => ++checks && accepts(...signed);
  });
  afterEach(() => (backend.accepts = accepts));
  const hear = (from, message) => observer.onMessage(from, message, 0);

  it('checks and sends nothing while members agree, or repeat themselves', () => {
    for (const member of [0, 1, 2, 0, 1, 2])
      for (const sign of [vote, attestation]) hear(member, sign(NODES[member], 'x'));
    hear(1, vote(NODES[1], 'y', { view: 1 }));
    hear(1, vote(NODES[1], 'y', { sequence: 2 }));
    assert.deepEqual([checks, told, accused], [0, [], []]);
  });

  it('is not thrown off by false signatures, or by a flood, between two statements', () => {
    for (const letter of ['w', 'x']) hear(0, unsigned(vote(NODES[0], letter)));
    hear(1, unsigned(vote(NODES[1], 'x')));
    for (const member of [0, 1]) hear(member, vote(NODES[member], 'x'));
    const noise = unsigned(vote(NODES[0], 'n'));
    for (let sequence = 2; sequence < 2000; sequence++) hear(0, { ...noise, sequence });
    observer.onHearsay(testimonyOf(0, [noise]));
    assert.deepEqual(accused, []);
    for (const member of [0, 1])
      observer.onHearsay(testimonyOf(member, [vote(NODES[member], 'y')]));
    assert.deepEqual(accused, ['node0', 'node1']);
  });

  it('keeps a bounded number of statements, and lets old ones go', () => {
    chain.certifiedHeight = 100;
    const [prepare, header] = [vote(NODES[0], 'x'), attestation(NODES[0], 'x')];
    for (let sequence = 0; sequence < 300; sequence++) {
      observer.onMessage(0, { ...header, sequence }, 5);
      for (let view = 0; view < 10; view++)
        observer.onMessage(0, { ...prepare, view, sequence }, 5);
    }
    assert.equal(observer.statementCount, 516);
    chain.certifiedHeight = 300;
    observer.onTick();
    assert.equal(observer.statementCount, 0);
  });

  it('passes on no false signature, and spends two checks on one at most', () => {
    for (const member of [0, 1, 2]) hear(member, vote(NODES[member], 'x'));
    hear(3, unsigned(vote(NODES[3], 'y')));
    assert.deepEqual([checks, told], [2, []]);
  });

  it('passes on the word of a member that always differs once a second', () => {
    const differAt = (sequence) => {
      hear(0, vote(NODES[0], 'x', { sequence }));
      hear(3, vote(NODES[3], 'y', { sequence }));
    };
    for (let sequence = 1; sequence <= 20; sequence++, observer.onTick()) differAt(sequence);
    assert.deepEqual([checks, told.join(' ')], [2, '3,0 0,3']);
    differAt(21);
    assert.equal(told.length, 4);
  });
});
