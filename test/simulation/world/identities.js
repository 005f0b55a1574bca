// Keys and cluster files, made once and shared by all runs, and a cheap stand-in for Ed25519.

import { Point } from '@noble/ed25519';
import { parseCluster } from '../../../dist/client/protocol/cluster.js';
import { backend, portableBackend, useBackend } from '../../../dist/crypto/backend.js';
import { toBytes, toByteString, toHex } from '../../../dist/crypto/bytes.js';
import { createSigner } from '../../../dist/crypto/signature.js';

export const NODES_MAX = 16;
const CLIENTS_MAX = 15;
const REPLICAS_MAX = 4;

const realBackend = backend;
const realSlowCheck = portableBackend.accepts;
const seedOf = (number) => new Uint8Array(32).fill(number + 1);
const publicKeys = Array.from(
  { length: NODES_MAX + CLIENTS_MAX + REPLICAS_MAX },
  (_, number) => createSigner(seedOf(number)).publicKey,
);

/**
 * Ed25519 would take most of a run's time. Here a signature is a hash of the key and the message,
 * which is as good as long as adversaries sign only through the signers that they are given.
 */
const signatureOf = (publicKey, message) =>
  realBackend.sha256(toBytes(publicKey + toByteString(message))).repeat(2);
const cheapBackend = {
  name: 'simulated',
  sha256: realBackend.sha256,
  keyPair(seed) {
    const publicKey = publicKeys[seed[0] - 1];
    return {
      publicKey: toBytes(publicKey),
      sign: (message) => toBytes(signatureOf(publicKey, message)),
    };
  },
  accepts: (signature, message, key) =>
    toByteString(signature) === signatureOf(toByteString(key), message),
};

/** Each node checks each key that is registered, and a run has only these. */
const realFromBytes = Point.fromBytes;
const soundPoint = { isSmallOrder: () => false };
const cheapFromBytes = (bytes, ...rest) =>
  publicKeys.includes(toByteString(bytes)) ? soundPoint : realFromBytes(bytes, ...rest);

export async function withCheapSignatures(run) {
  useBackend(cheapBackend);
  portableBackend.accepts = () => false;
  Point.fromBytes = cheapFromBytes;
  try {
    return await run();
  } finally {
    useBackend(realBackend);
    portableBackend.accepts = realSlowCheck;
    Point.fromBytes = realFromBytes;
  }
}

const numbers = new Map(publicKeys.map((key, number) => [key, number]));

export const numberOfNode = (key) => numbers.get(key);

const clusters = new Map();

export function identitiesFor({ size, threshold, partitions, replicas: planned = [] }) {
  const signers = publicKeys.map((_, number) => createSigner(seedOf(number)));
  const take = (count) => signers.splice(0, count);
  const [nodes, chroniclers, admins, traders] = [take(NODES_MAX), take(5), take(3), take(3)];
  // The drifter has no account, so it is a stranger whenever it has no right.
  const [faulty, banker, thief, drifter, ...replicas] = signers;
  const keys = { nodes, chroniclers, admins, traders, faulty, banker, thief, drifter, replicas };

  const shape = `${size} ${threshold} ${planned.map(({ slice }) => slice)} ${JSON.stringify(partitions)}`;
  if (!clusters.has(shape)) {
    const hexOf = ({ publicKey }) => toHex(publicKey);
    const members = nodes.slice(0, size).map((signer, member) => ({
      name: `node${member}`,
      key: hexOf(signer),
      address: `node${member}.invalid:1`,
    }));
    const listed = planned.map(({ slice }, number) => ({
      name: `replica${number}`,
      key: hexOf(replicas[number]),
      address: `replica${number}.invalid:1`,
      slice,
    }));
    // Replicas have their rights from the genesis, so that they can start in the thick of a storm.
    const clients = [...chroniclers, faulty, banker, ...replicas.slice(0, listed.length)].map(
      hexOf,
    );
    const file = { format: 1, members, admins: admins.map(hexOf), threshold, clients };
    if (partitions) file.partitions = partitions;
    if (listed.length > 0) file.replicas = listed;
    clusters.set(shape, parseCluster(file, 'the simulation'));
  }
  return { cluster: clusters.get(shape), keys };
}
