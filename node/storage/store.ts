/** What a node is handed in place of a disk. */

import type { ByteString, Bytes } from '../../crypto/bytes.js';

/** Undefined deletes the key. */
export type Changes = ReadonlyMap<ByteString, Bytes | undefined>;

export interface Store {
  /** Names it in errors. */
  readonly name: string;
  get(key: ByteString): Bytes | undefined;
  readAll(): Promise<Map<ByteString, Bytes>>;
  /** Resolves once the changes would survive a loss of power. They do so together or not at all. */
  write(changes: Changes): Promise<void>;
  close(): Promise<void>;
}

/** Two, so that compacting the ledger never holds up a vote. */
export interface Stores {
  readonly consensus: Store;
  readonly ledger: Store;
}

/** What a store returned is not what was written to it. */
export class DamageError extends Error {
  constructor(storeName: string, problem: string) {
    super(`${storeName} is damaged (${problem}); keep this node down, and check its disk`);
  }
}
