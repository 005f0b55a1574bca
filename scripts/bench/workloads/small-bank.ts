/** SmallBank, with BenchBase's shares and amounts, in cents. Customers are drawn uniformly. */

import { itemAt } from '../../../crypto/assert.js';
import { Draws } from './draws.js';
import { Table } from './table.js';
import type { Workload } from './workload.js';

const CUSTOMERS = 50_000;
const OPENING_CENTS = 3_000_000;
const [DEPOSIT, PAYMENT, WITHDRAWAL, CHECK, PENALTY] = [130, 500, 2020, 500, 100];

export function smallBank(): Workload {
  const table = new Table({ prefix: 'smallbank/', rows: 2 * CUSTOMERS, initial: OPENING_CENTS });
  const draws = new Draws();
  return {
    name: 'SmallBank',
    table,
    run(target) {
      const customers = draws.several(2, CUSTOMERS);
      const [savings, othersSavings] = [2 * itemAt(customers, 0), 2 * itemAt(customers, 1)];
      const [checking, othersChecking] = [savings + 1, othersSavings + 1];
      const percent = draws.below(100);
      // Amalgamate, Balance, DepositChecking, SendPayment, TransactSavings and WriteCheck.
      if (percent < 15)
        return table.update(
          target,
          [savings, checking, othersChecking],
          ([saved = 0, held = 0]) => [-saved, -held, saved + held],
        );
      if (percent < 30) return table.read(target, [savings, checking]);
      if (percent < 45) return table.update(target, [checking], () => [DEPOSIT]);
      if (percent < 70)
        return table.update(target, [checking, othersChecking], ([held = 0]) =>
          held < PAYMENT ? [] : [-PAYMENT, PAYMENT],
        );
      if (percent < 85)
        return table.update(target, [savings], ([saved = 0]) =>
          saved < WITHDRAWAL ? [] : [-WITHDRAWAL],
        );
      return table.update(target, [savings, checking], ([saved = 0, held = 0]) => [
        undefined,
        -CHECK - (saved + held < CHECK ? PENALTY : 0),
      ]);
    },
  };
}
