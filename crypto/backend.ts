/**
 * The implementations of SHA-256 (FIPS 180-4) and Ed25519 (RFC 8032) that this process can use.
 * The portable one runs anywhere and defines the results; the others only reach them sooner.
 */

import * as ed25519 from '@noble/ed25519';
import { sha256, sha512 } from '@noble/hashes/sha2.js';
import type * as NodeCrypto from 'node:crypto';
import { demand } from './assert.js';
import { type ByteString, type Bytes, fromHex, toBytes, toByteString } from './bytes.js';

export interface Backend {
  readonly name: string;
  sha256(bytes: Uint8Array): ByteString;
  keyPair(seed: Bytes): { publicKey: Bytes; sign: (message: Bytes) => Bytes };
  /** True only for a valid signature. False may be a valid one that this library dislikes. */
  accepts(signature: Bytes, message: Bytes, publicKey: Bytes): boolean;
  /** ChaCha20-Poly1305 (RFC 8439), for connections. `open` throws if the text was altered. */
  readonly cipher?: { seal: CipherStep; open: CipherStep };
}

type CipherStep = (text: Uint8Array, nonce: Uint8Array, data: Uint8Array, key: Uint8Array) => Bytes;
const CIPHER_TAG_BYTES = 16;

ed25519.hashes.sha512 = sha512;

export const portableBackend: Backend = {
  name: 'noble',
  sha256: (bytes) => toByteString(sha256(bytes)),
  keyPair: (seed) => ({
    publicKey: ed25519.getPublicKey(seed),
    sign: (message) => ed25519.sign(message, seed),
  }),
  accepts: (signature, message, publicKey) =>
    ed25519.verify(signature, message, publicKey, { zip215: true }),
};

/** What precedes the 32 key bytes in the DER forms of RFC 8410. */
export const PKCS8_PREFIX = fromHex('302e020100300506032b657004220420');
const SPKI_PREFIX = fromHex('302a300506032b6570032100');

/** The y of each point of small order. */
const SMALL_ORDER_Y = new Set(
  [
    '00'.repeat(32),
    `01${'00'.repeat(31)}`,
    `ec${'ff'.repeat(30)}7f`,
    '26e8958fc2b227b045c3f489f2ef98f0d5dfac05d3c63339b13802886d53fc05',
    'c7176a703d4dd84fba3c0b760d10670f2a2053fa2c39ccc64ec7fd7792ac037a',
  ].map(fromHex),
);

function hasSmallOrder(point: Bytes): boolean {
  return SMALL_ORDER_Y.has(
    toByteString(point.map((byte, index) => (index === 31 ? byte & 127 : byte))),
  );
}

function opensslBackend(openssl: typeof NodeCrypto): Backend {
  const der = (prefix: ByteString, key: Bytes): Buffer => Buffer.concat([toBytes(prefix), key]);
  return {
    name: 'node:crypto',
    // "binary" is Node's name for one character a byte, and by far its cheapest output.
    sha256: (bytes) => openssl.hash('sha256', bytes, 'binary') as ByteString,
    keyPair(seed) {
      const key = der(PKCS8_PREFIX, seed);
      const secret = openssl.createPrivateKey({ key, format: 'der', type: 'pkcs8' });
      const spki = openssl.createPublicKey(secret).export({ format: 'der', type: 'spki' });
      return {
        publicKey: new Uint8Array(spki.subarray(SPKI_PREFIX.length)),
        sign: (message) => new Uint8Array(openssl.sign(null, message, secret)),
      };
    },
    accepts(signature, message, publicKey) {
      // As libsodium does. Members that let in different requests could be set against their leader.
      if (hasSmallOrder(signature.subarray(0, 32))) return false;
      const key = der(SPKI_PREFIX, publicKey);
      return openssl.verify(null, message, { key, format: 'der', type: 'spki' }, signature);
    },
  };
}

interface Sodium {
  crypto_sign_seed_keypair(publicKey: Bytes, secretKey: Bytes, seed: Bytes): void;
  crypto_sign_detached(signature: Bytes, message: Bytes, secretKey: Bytes): void;
  crypto_sign_verify_detached(signature: Bytes, message: Bytes, publicKey: Bytes): boolean;
  crypto_aead_chacha20poly1305_ietf_encrypt(...parts: (Uint8Array | null)[]): void;
  crypto_aead_chacha20poly1305_ietf_decrypt(...parts: (Uint8Array | null)[]): void;
}

function sodiumBackend(sodium: Sodium, hashing: Backend): Backend {
  return {
    ...hashing,
    name: 'sodium-native',
    keyPair(seed) {
      const publicKey = new Uint8Array(32);
      const secretKey = new Uint8Array(64);
      sodium.crypto_sign_seed_keypair(publicKey, secretKey, seed);
      return {
        publicKey,
        sign(message) {
          const signature = new Uint8Array(64);
          sodium.crypto_sign_detached(signature, message, secretKey);
          return signature;
        },
      };
    },
    accepts: (signature, message, publicKey) =>
      sodium.crypto_sign_verify_detached(signature, message, publicKey),
    cipher: {
      seal(text, nonce, data, key) {
        const sealed = new Uint8Array(text.length + CIPHER_TAG_BYTES);
        sodium.crypto_aead_chacha20poly1305_ietf_encrypt(sealed, text, data, null, nonce, key);
        return sealed;
      },
      open(sealed, nonce, data, key) {
        demand(sealed.length >= CIPHER_TAG_BYTES, 'a sealed text is shorter than its tag');
        const text = new Uint8Array(sealed.length - CIPHER_TAG_BYTES);
        sodium.crypto_aead_chacha20poly1305_ietf_decrypt(text, null, sealed, data, nonce, key);
        return text;
      },
    },
  };
}

/** Asks the runtime for its modules rather than importing them, so a browser needs no shims. */
function nativeBackends(): Backend[] {
  const runtime = (globalThis as { process?: Partial<NodeJS.Process> }).process;
  if (runtime?.getBuiltinModule === undefined) return [];
  const openssl = opensslBackend(runtime.getBuiltinModule('node:crypto'));
  const require = runtime.getBuiltinModule('node:module').createRequire(import.meta.url);
  try {
    return [sodiumBackend(require('sodium-native') as Sodium, openssl), openssl];
  } catch {
    // The package is optional, and has no binary for some platforms.
    return [openssl];
  }
}

/** Every back end that works here, fastest first. */
export const backends: readonly Backend[] = [...nativeBackends(), portableBackend];

export let backend: Backend = backends[0] ?? portableBackend;

/** Switches this process to another back end. No result changes. */
export function useBackend(chosen: Backend): void {
  backend = chosen;
}
