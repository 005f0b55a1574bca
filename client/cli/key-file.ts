import { randomFillSync } from 'node:crypto';
import { toHex } from '../../crypto/bytes.js';
import { SEED_BYTES, createSigner } from '../../crypto/signature.js';
import { formatPrivateKey } from '../protocol/keys.js';
import { writeNewFile } from './disk.js';

const OWNER_ONLY = 0o600;

/** Writes a new private key, and returns its public key in hex. */
export function createKeyFile(path: string): string {
  const seed = randomFillSync(new Uint8Array(SEED_BYTES));
  writeNewFile(path, formatPrivateKey(seed), OWNER_ONLY);
  return toHex(createSigner(seed).publicKey);
}
