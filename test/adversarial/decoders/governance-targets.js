// Changes of members on each way that they travel, and what a key with every right may sign.

import assert from 'node:assert/strict';
import { createBatch } from '../../../dist/bft-broadcast/batch.js';
import { encodeAccount, encodeAsset } from '../../../dist/client/books/encoding.js';
import { ALL_ACCOUNTS } from '../../../dist/client/protocol/books.js';
import { parseCluster } from '../../../dist/client/protocol/cluster.js';
import { SubmissionBody } from '../../../dist/client/protocol/generated/ledger.js';
import { AccountRecord } from '../../../dist/client/protocol/generated/records.js';
import { ChangesReply, SignedHeader } from '../../../dist/client/protocol/generated/wire.js';
import { withChanges } from '../../../dist/client/protocol/roster.js';
import { SALT_BYTES } from '../../../dist/client/protocol/digest.js';
import { decodeTransaction } from '../../../dist/client/protocol/transaction.js';
import { decodeOrReject, demand } from '../../../dist/crypto/assert.js';
import { toBytes } from '../../../dist/crypto/bytes.js';
import { PeerMessage } from '../../../dist/node/peers/generated/peers.js';
import { Lookout } from '../../../dist/node/peers/lookout.js';
import { Key } from '../../../dist/node/storage/keys.js';
import { DamageError } from '../../../dist/node/storage/store.js';
import { NODES, START_MS, client, cluster, memoryStore, openChain } from '../../node/fixtures.js';
import { LedgerStage, alice, bob, keyOf, pay, rightsChange } from '../../node/ledger/stage.js';
import { assertSame, isGenuine, isInvalidInput, isVerificationError } from './expectations.js';
import { delivery } from './partition-targets.js';

const entry = (name, number) => ({
  name: toBytes(name),
  key: keyOf(NODES[number]),
  address: toBytes(`127.0.0.1:${7400 + number}`),
});
const membersChange = (fields) => ({ members: { add: [], replace: [], remove: [], ...fields } });

const changed = new LedgerStage();
for (const number of [1, 2]) {
  changed.approve(membersChange({ replace: [entry('node3', 3 + number)] }));
  changed.block(...NODES.slice(0, 3).map((node) => [node, { operation: { ready: number } }]));
}
await changed.durable();
const { changes, file } = changed.chain.cluster;
assert.equal(changes.length, 2);

/** Addresses are left out, since a cluster file may give any. */
const handoversOf = ({ rosters }) =>
  rosters.slice(1).map(({ base, group }) => [base.hash, group.members]);

/** A list of changes may end early. */
function startsGenuine(handovers, { genuine }) {
  assertSame(handovers, genuine.slice(0, handovers.length));
}

function hear(bytes) {
  const { news } = decodeOrReject(PeerMessage, bytes);
  demand(news !== undefined, 'it is no news');
  const { chain } = openChain();
  const peers = { linked: new Set([NODES[1].publicKey]), tell() {}, isEntitled: () => true };
  const lookout = new Lookout({ chain, peers, isFollowing: () => true, onOffer() {} });
  lookout.onNews(NODES[1].publicKey, news);
  assert.ok([0, changed.chain.last.height].includes(lookout.highestOffer));
  return handoversOf(chain.cluster);
}

const books = new LedgerStage();
books.createAsset('EUR', 2);
books.open('mint', { overdraft: true });
for (const name of ['shop', 'mill']) books.open(name);
books.run(client, { transfers: [pay('mint', 'shop', '100')] });
await books.durable();

export const OPERATIONS = [
  { rejoin: true },
  { ready: 1 },
  { deliver: delivery },
  { settle: 1 },
  { snapshot: 1 },
  { createAsset: encodeAsset('USD', { decimals: 2 }) },
  { openAccount: encodeAccount('till', { asset: 'EUR', overdraft: true }) },
  { approve: { grant: rightsChange(alice, 'read,append', 'pre/') } },
  { approve: { revoke: rightsChange(client, 'write', 'pre/') } },
  { approve: { admins: { add: keyOf(bob), remove: keyOf(client), threshold: 1 } } },
  {
    approve: membersChange({
      add: [entry('node4', 4)],
      replace: [entry('node1', 5)],
      remove: [toBytes('node2')],
    }),
  },
  { withdraw: { grant: rightsChange(alice, 'log') } },
];
const TRANSFERS = [pay('shop', 'mill', '99.99', { memo: 'flour' }), pay('mill', 'mint', '0.5')];

/** The accounts after a block with this transaction, as if it were validly signed. */
function executed(bytes) {
  const transaction = decodeTransaction(bytes);
  const { chain } = openChain(memoryStore(new Map(books.journal.store.records)));
  const submission = { signer: transaction.signer, transactions: [transaction], work: 1 };
  const { header } = chain.execute(chain.last.height + 1, createBatch(START_MS, []), [submission]);
  // What it left in the system's space must be fit to read.
  assert.ok(chain.authority.admins.keys.length >= chain.authority.admins.threshold);
  return Array.from(chain.states.at(header.height).range(ALL_ACCOUNTS), (leaf) =>
    AccountRecord.decode(chain.states.saltedValueOf(leaf).subarray(SALT_BYTES)),
  );
}

export const governanceTargets = [
  {
    name: 'changes of members for a client',
    samples: [ChangesReply.encode({ headers: changes })],
    open: (bytes) => handoversOf(withChanges(cluster, decodeOrReject(ChangesReply, bytes).headers)),
  },
  {
    name: 'news for a node',
    samples: [
      PeerMessage.encode({
        news: {
          changeCount: 2,
          changes: changes.map((signed) => SignedHeader.encode(signed)),
          newest: SignedHeader.encode(changed.chain.newestCertified()),
          wouldServe: true,
        },
      }),
    ],
    open: hear,
  },
  {
    name: 'a cluster file with changes of members',
    samples: [Buffer.from(JSON.stringify(file))],
    open: (bytes) => handoversOf(parseCluster(Buffer.from(bytes).toString(), 'cluster.json')),
    isRejection: isInvalidInput,
    runs: 25,
  },
  {
    name: 'the stored change',
    kind: 'change',
    samples: [changed.journal.store.records.get(Key.change(0))],
    open(bytes) {
      const records = new Map(changed.journal.store.records).set(Key.change(0), bytes);
      return handoversOf(openChain(memoryStore(records)).chain.cluster);
    },
    isRejection: (error) => error instanceof DamageError,
    check: isGenuine,
    runs: 25,
  },
  {
    name: 'transfers or an operation, once executed',
    samples: [{ transfers: TRANSFERS }, ...OPERATIONS.map((operation) => ({ operation }))].map(
      (fields) => SubmissionBody.decode(books.signed([fields])).transactions[0],
    ),
    open: executed,
    isUnweighed: true,
    runs: 25,
    check(accounts) {
      assert.equal(
        accounts.reduce((sum, { balance }) => sum + BigInt(balance), 0n),
        0n,
      );
      assert.ok(accounts.every(({ overdraft, balance }) => overdraft || BigInt(balance) >= 0n));
    },
  },
].map((target) => ({
  covers: [],
  isRejection: isVerificationError,
  check: startsGenuine,
  ...target,
}));
