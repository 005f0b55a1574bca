/** Takes clients' submissions to PBFT, and answers them with their outcomes. It keeps the locks too. */

import { Activity, Refusal, type Request } from '../../client/protocol/generated/wire.js';
import { CLOCK_SKEW_MS_MAX, LIFETIME_MS_MAX } from '../../client/protocol/limits.js';
import type { Clock } from '../../client/protocol/ports.js';
import type { TransactionId } from '../../client/protocol/transaction.js';
import { type Bytes, toByteString } from '../../crypto/bytes.js';
import type { Chain } from '../chain.js';
import type { ClientConnection, Desk } from './client-connection.js';
import { LockTable } from '../locks/lock-table.js';
import type { Ordering } from '../ordering/ordering.js';
import type { Answer } from '../questions/questions.js';

const AWAITED_TRANSACTIONS_MAX = 50_000;
/** Each submission is looked at after every block, so it counts for this many more. */
const AWAITED_OVERHEAD = 10;

export interface DeskParts {
  readonly chain: Chain;
  readonly ordering: Pick<Ordering, 'check' | 'order'>;
  readonly clock: Clock;
  readonly activity: () => Activity;
}

interface Awaited {
  readonly submissions: Set<{ id: number; ids: readonly TransactionId[] }>;
  transactions: number;
}

export class SubmissionDesk implements Desk {
  readonly #parts: DeskParts;
  readonly #locks: LockTable;
  readonly #awaited = new Map<ClientConnection, Awaited>();

  constructor(parts: DeskParts) {
    this.#parts = parts;
    this.#locks = new LockTable(parts.chain, parts.clock);
  }

  take(connection: ClientConnection, { id, submission, lock, unlock }: Request): boolean {
    const client = connection.key;
    const reply = (answer: Answer | undefined): void => connection.reply(id, answer);
    if (submission !== undefined) reply(this.#submit(connection, id, submission));
    else if (lock !== undefined)
      this.#locks.request({ key: toByteString(lock), client, connection, ticket: id, reply });
    else if (unlock !== undefined) {
      this.#locks.release(client, connection, unlock);
      reply({ lock: { ticket: 0 } });
    } else return false;
    return true;
  }

  resume(): void {
    const { chain, activity } = this.#parts;
    this.#locks.advance();
    for (const [connection, awaited] of this.#awaited) {
      const { lateWork } = connection.party;
      for (const submission of awaited.submissions) {
        const { id, ids } = submission;
        if (chain.isPending(ids) && activity() !== Activity.retired) continue;
        if (!lateWork.isOpen) break;
        awaited.submissions.delete(submission);
        awaited.transactions -= AWAITED_OVERHEAD + ids.length;
        lateWork.spendOn(() => connection.reply(id, this.#outcomes(connection, ids)));
      }
      if (awaited.submissions.size === 0) this.#awaited.delete(connection);
    }
  }

  onClose(connection: ClientConnection): void {
    this.#awaited.delete(connection);
    this.#locks.onClose(connection.key, connection);
  }

  /** A stranger may have been a client a moment ago, and still gets the outcomes of what it signed. */
  #submit(connection: ClientConnection, id: number, payload: Bytes): Answer | undefined {
    const { chain, ordering, clock } = this.#parts;
    let awaitedTotal = 0;
    for (const each of connection.party.connections)
      awaitedTotal += this.#awaited.get(each)?.transactions ?? 0;
    if (awaitedTotal >= AWAITED_TRANSACTIONS_MAX) return { refusal: Refusal.busy };
    const checked = ordering.check(payload, connection.key);
    if (checked === 'unchecked') return { refusal: Refusal.busy };
    if (checked?.submission.signer !== connection.key) return { refusal: Refusal.malformed };
    const { transactions } = checked.submission;
    const ids = transactions.map((transaction) => transaction.id);
    if (!chain.isPending(ids)) return this.#outcomes(connection, ids);
    if (!connection.isAdmitted) return { refusal: Refusal.unauthorized };
    const activity = this.#parts.activity();
    if (activity !== Activity.voting && activity !== Activity.joining)
      return { refusal: Refusal.behind };

    // The margins make sure that a block, whose time may be that far off, can certify what passes.
    const nowMs = clock.nowMs();
    const isTimely = ({ expiryMs }: { expiryMs: number }): boolean =>
      expiryMs >= nowMs - CLOCK_SKEW_MS_MAX &&
      expiryMs <= nowMs + LIFETIME_MS_MAX - CLOCK_SKEW_MS_MAX;
    if (!transactions.every(isTimely)) return { refusal: Refusal.untimely };
    if (!ordering.order(checked)) return { refusal: Refusal.busy };
    const awaited = this.#awaited.get(connection) ?? { submissions: new Set(), transactions: 0 };
    awaited.submissions.add({ id, ids });
    awaited.transactions += AWAITED_OVERHEAD + ids.length;
    this.#awaited.set(connection, awaited);
    return undefined;
  }

  #outcomes(connection: ClientConnection, ids: readonly TransactionId[]): Answer {
    const { chain } = this.#parts;
    if (connection.isBackedUp()) return { refusal: Refusal.busy };
    if (chain.isPending(ids)) return { refusal: Refusal.behind };
    if (chain.areTooScattered(ids)) return { refusal: Refusal.busy };
    const outcomes = chain.proveOutcomes(ids);
    return outcomes === undefined ? { refusal: Refusal.untimely } : { outcomes };
  }
}
