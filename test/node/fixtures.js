import { createBatch } from '../../dist/bft-broadcast/batch.js';
import { parseCluster } from '../../dist/client/protocol/cluster.js';
import { executionOf } from '../../dist/client/protocol/header.js';
import { decodeOutcome } from '../../dist/client/protocol/outcome.js';
import { signSubmission, verifySubmission } from '../../dist/client/protocol/submission.js';
import { unlessRejected } from '../../dist/crypto/assert.js';
import { toHex } from '../../dist/crypto/bytes.js';
import { attestationStatement, witnessCount } from '../../dist/crypto/certificate.js';
import { Chain } from '../../dist/node/chain.js';
import { Journal } from '../../dist/node/storage/journal.js';
import { DEFAULT_BUDGETS } from '../../dist/node/storage/state-history.js';
import { certify, signerNumber } from '../crypto/fixtures.js';

export const START_MS = 1_800_000_000_000;
export const client = signerNumber(50);
/** The founders, and those who may come later. */
export const NODES = Array.from({ length: 8 }, (_, number) => signerNumber(number));
export const members = NODES.slice(0, 4);
export const hexOf = ({ publicKey }) => toHex(publicKey);
export const cluster = clusterWith();

/** Of four members and one key that is both admin and client, but for these fields of its file. */
export function clusterWith(fields = {}) {
  const founders = members.map((member, index) => ({
    name: `node${index}`,
    key: hexOf(member),
    address: `127.0.0.1:${7400 + index}`,
  }));
  const keys = [hexOf(client)];
  const file = { format: 1, members: founders, admins: keys, threshold: 1, clients: keys };
  return parseCluster({ ...file, ...fields }, 'the test cluster');
}

let nonces = 0;

/** One submission. Each transaction is given as the fields that differ from an empty one. */
export function signed(transactions, signer = client, { group } = cluster) {
  const complete = transactions.map((fields) => ({
    signer: signer.publicKey,
    nonce: String(nonces++).padStart(16, '0'),
    expiryMs: START_MS + 60_000,
    reads: [],
    ranges: [],
    writes: [],
    ...fields,
  }));
  return signSubmission(group, signer, complete).payload;
}

export const put = (key, value) => ({ key: `\x01${key}`, value });

export function keysIn(records, { gte, lt }, limit) {
  return [...records.keys()]
    .filter((key) => key >= gte && key < lt)
    .sort()
    .slice(0, limit);
}

export const noLog = { info: () => undefined, warn: () => undefined };

/** A store in a map, for tests of what lies above the disk. */
export function memoryStore(records = new Map()) {
  return {
    name: 'the test store',
    records,
    get: (key) => records.get(key),
    readAll: async () => new Map(records),
    keys: async (range, limit) => keysIn(records, range, limit),
    compact: async () => undefined,
    async write(changes) {
      for (const [key, value] of changes) {
        if (value === undefined) records.delete(key);
        else records.set(key, value);
      }
    },
    close: async () => undefined,
  };
}

/** A chain that is fed batches directly, with no PBFT before it. */
export function openChain(store = memoryStore(), budgets = {}, given = cluster) {
  const journal = new Journal(store, (error) => {
    throw error;
  });
  const chain = new Chain(given, journal, { ...DEFAULT_BUDGETS, ...budgets });
  return {
    chain,
    journal,
    durable: () => new Promise((resolve) => journal.whenDurable(resolve)),
    signed: (transactions, signer) => signed(transactions, signer, given),
    execute(payloads, timeMs = START_MS) {
      const sequence = chain.certifiedHeight + 1;
      const submissions = payloads.map((payload) =>
        unlessRejected(() => verifySubmission(given.group, payload)),
      );
      const block = chain.execute(sequence, createBatch(timeMs, payloads), submissions);
      const { epoch, roster } = block.header;
      const { group } = chain.cluster.rosters[roster];
      const statement = attestationStatement({ ...group, epoch }, executionOf(block.header));
      const signers = group.members.map((key) => NODES.find(({ publicKey }) => publicKey === key));
      const witnesses = [...signers.keys()].slice(0, witnessCount(signers.length));
      chain.certify({ sequence, certificate: certify(signers, statement, witnesses) });
      return { ...block, outcomes: block.outcomes.map(decodeOutcome) };
    },
  };
}
