// Keys and cluster files, made once and shared by all runs, and a cheap stand-in for Ed25519.

import { parseCluster } from '../../../dist/client/protocol/cluster.js';
import { backend, portableBackend, useBackend } from '../../../dist/crypto/backend.js';
import { toBytes, toByteString, toHex } from '../../../dist/crypto/bytes.js';
import { createSigner } from '../../../dist/crypto/signature.js';

export const CLIENTS_MAX = 5;

const realBackend = backend;
const realSlowCheck = portableBackend.accepts;
const seedOf = (number) => new Uint8Array(32).fill(number + 1);
const publicKeys = Array.from(
  { length: 10 + CLIENTS_MAX },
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

export async function withCheapSignatures(run) {
  useBackend(cheapBackend);
  portableBackend.accepts = () => false;
  try {
    return await run();
  } finally {
    useBackend(realBackend);
    portableBackend.accepts = realSlowCheck;
  }
}

const clusters = new Map();

export function identitiesFor(size) {
  if (!clusters.has(size)) {
    const clients = publicKeys.slice(10).map(toHex);
    const members = publicKeys.slice(0, size).map((key, member) => ({
      name: `node${member}`,
      key: toHex(key),
      address: `node${member}.invalid:1`,
    }));
    clusters.set(
      size,
      parseCluster(
        { format: 1, members, admins: [clients[0]], threshold: 1, clients },
        'the simulation',
      ),
    );
  }
  return {
    cluster: clusters.get(size),
    signers: Array.from({ length: size }, (_, member) => createSigner(seedOf(member))),
    clientSigners: Array.from({ length: CLIENTS_MAX }, (_, client) =>
      createSigner(seedOf(10 + client)),
    ),
  };
}
