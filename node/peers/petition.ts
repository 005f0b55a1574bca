/** A request that a node signs for itself, and sends round after round until it sees the effect. */

import type { Operation } from '../../client/protocol/generated/ledger.js';
import type { Clock } from '../../client/protocol/ports.js';
import { signSubmission } from '../../client/protocol/submission.js';
import type { ByteString, Bytes } from '../../crypto/bytes.js';
import type { Signer } from '../../crypto/signature.js';
import type { Chain } from '../chain.js';
import type { Peers } from './peers.js';

/** One that was ordered at the wrong moment is spent, and needs a new id. */
const SIGN_AGAIN_ROUNDS = 10;
const LIFETIME_MS = 30_000;

export interface PetitionParts {
  readonly signer: Signer;
  readonly chain: Chain;
  readonly peers: Peers;
  readonly clock: Pick<Clock, 'nowMs'>;
  /** As a rule drawn at this start, and never stored: a copy of the folder could be started later. */
  readonly nonce: ByteString;
}

export class Petition {
  rounds = 0;
  readonly #parts: PetitionParts;
  #payload: Bytes | undefined;

  constructor(
    parts: PetitionParts,
    readonly operation: Operation,
  ) {
    this.#parts = parts;
  }

  /** Once a round. Returns what it sent. */
  send(): Bytes {
    const { peers } = this.#parts;
    if (this.rounds++ % SIGN_AGAIN_ROUNDS === 0) this.#payload = undefined;
    const payload = (this.#payload ??= signOperation(this.#parts, this.operation));
    for (const peer of peers.linked) peers.send(peer, { type: 'relay', payload, isOverdue: true });
    return payload;
  }
}

export function signOperation(
  { signer, chain, clock, nonce }: PetitionParts,
  operation: Operation,
): Bytes {
  const expiryMs = Math.floor(clock.nowMs()) + LIFETIME_MS;
  const footprint = { reads: [], ranges: [], writes: [], operation };
  const transaction = { signer: signer.publicKey, nonce, expiryMs, ...footprint };
  return signSubmission(chain.cluster.group, signer, [transaction]).payload;
}
