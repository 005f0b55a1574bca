/**
 * The members that one long fetch draws on. The next to be asked is the one that has had least of its
 * time. So the work is spread, and a member that stalls, lies or drips wastes only its own share.
 */

import type { ArchiveReply, ArchiveRequest } from '../../client/protocol/generated/wire.js';
import { UnknownRoster } from '../../client/protocol/header.js';
import type { Clock } from '../../client/protocol/ports.js';
import { VerificationError } from '../../crypto/assert.js';
import type { PublicKey } from '../../crypto/signature.js';
import type { Log } from '../log.js';
import type { ArchiveExchange } from './archive-exchange.js';
import type { Peers } from './peers.js';

/** It doubles each time that it runs out, so that a large piece gets through a slow link. */
const TIMEOUT_MS_MIN = 1000;
const TIMEOUT_MS_MAX = 64_000;

export interface SourcesParts {
  readonly exchange: ArchiveExchange;
  readonly peers: Peers;
  readonly clock: Pick<Clock, 'monotonicMs'>;
  readonly log: Log;
}

interface Account {
  spentMs: number;
  timeoutMs: number;
  hasLied: boolean;
}

export class Sources {
  readonly #parts: SourcesParts;
  readonly #accounts = new Map<PublicKey, Account>();

  constructor(parts: SourcesParts) {
    this.#parts = parts;
  }

  /** Asks each member at most once, until `verify` returns something. It throws to reject a lie. */
  async fetch<Result>(
    request: ArchiveRequest,
    verify: (reply: ArchiveReply, member: PublicKey) => Result | undefined,
    among: Iterable<PublicKey> = this.#parts.peers.linked,
  ): Promise<Result | undefined> {
    const { exchange, peers, clock } = this.#parts;
    const members = [...among].sort(
      (first, second) => this.#accountOf(first).spentMs - this.#accountOf(second).spentMs,
    );
    for (const member of members) {
      const account = this.#accountOf(member);
      const startMs = clock.monotonicMs();
      let result: Result | undefined;
      try {
        const reply = await exchange.ask(member, request, account.timeoutMs);
        if (reply !== undefined) result = verify(reply, member);
        else if (peers.linked.has(member))
          account.timeoutMs = Math.min(2 * account.timeoutMs, TIMEOUT_MS_MAX);
      } catch (error) {
        if (!(error instanceof VerificationError)) throw error;
        // The news of a change of members may be a moment behind.
        if (!(error instanceof UnknownRoster)) this.#convict(member, error.message);
      }
      account.spentMs += Math.max(
        clock.monotonicMs() - startMs,
        result === undefined ? TIMEOUT_MS_MIN : 1,
      );
      if (result !== undefined) return result;
    }
    return undefined;
  }

  #accountOf(member: PublicKey): Account {
    const account = this.#accounts.get(member) ?? {
      spentMs: 0,
      timeoutMs: TIMEOUT_MS_MIN,
      hasLied: false,
    };
    this.#accounts.set(member, account);
    return account;
  }

  #convict(member: PublicKey, reason: string): void {
    const account = this.#accountOf(member);
    const peer = this.#parts.peers.nameOf(member);
    if (!account.hasLied)
      this.#parts.log.warn(
        { event: 'bad-piece', peer },
        `${peer} sent a false piece of the ledger (${reason}); asking the others`,
      );
    account.hasLied = true;
  }
}
