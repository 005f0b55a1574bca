// What clients did and saw, and nothing that the system says about itself: no heights, no versions.
//
// A transaction's operations are, in the order in which it made them:
//
//   { type: 'read', key, list }                      the whole list under a key
//   { type: 'append', key, element }                 no element is appended twice
//   { type: 'scan', prefix, reverse, limit, rows }   each row is { key, value }
//   { type: 'insert', key, value }                   no row is inserted twice
//   { type: 'delete', key }                          a row of another's, which a scan has shown
//
// Its outcome is 'committed', 'conflict', 'aborted' (for any other reason) or 'unknown'.
//
// With several partitions, two things that the SDK tells are noted too. `wasInTheWay` is for a conflict
// with a transaction that was pending. `unheardFrom` lists the partitions that had not answered a commit.

export class History {
  /** In the order in which they began. */
  transactions = [];
  #events = 0;

  /** A client that loses its cursor has lost its own order too, so it must take a new number. */
  begin({ client, isStrict = false }) {
    const transaction = {
      id: this.transactions.length,
      client,
      isStrict,
      operations: [],
      outcome: 'unknown',
      began: this.#events++,
      ended: Infinity,
    };
    this.transactions.push(transaction);
    return transaction;
  }

  end(transaction, outcome) {
    transaction.outcome = outcome;
    transaction.ended = this.#events++;
  }
}

export function isAborted({ outcome }) {
  return outcome === 'conflict' || outcome === 'aborted';
}

export function isUpdate({ operations }) {
  return operations.some(({ type }) => type !== 'read' && type !== 'scan');
}

export function nameOf({ id, client, isStrict, outcome }) {
  return `T${id} (client ${client}, ${isStrict ? 'strict, ' : ''}${outcome})`;
}
