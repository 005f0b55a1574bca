/** The demo's step with accounts. The client checks no balance: the nodes do. */

import { type Receipt, VeridurError } from '../../client/index.js';
import { expect } from './narrator.js';
import { ASSET, BALANCES_AFTERWARDS, LOAN, OVERDRAFT, PAYMENT } from './sample.js';
import type { Stage } from './steps.js';

/** Resolves to the payment's receipt. */
export async function moveMoney({ narrator, db }: Stage): Promise<Receipt> {
  narrator.step(
    `Move money: ${LOAN.from} issues ${LOAN.amount} ${ASSET} to ${LOAN.to}, which pays ${PAYMENT.to} ${PAYMENT.amount}, then tries ${OVERDRAFT.amount}.`,
  );
  await db.createAsset(ASSET, { decimals: 2 });
  await Promise.all(
    Object.keys(BALANCES_AFTERWARDS).map((name) =>
      db.openAccount(name, { asset: ASSET, overdraft: name === LOAN.from }),
    ),
  );
  await db.transfer(LOAN);
  const payment = await db.transfer(PAYMENT);

  const refusal = await db.transfer(OVERDRAFT).catch((error: unknown) => error);
  expect(refusal instanceof VeridurError && refusal.code === 'REFUSED', 'an overdraft is refused');
  narrator.say(`The overdraft is ${refusal.code}, by the nodes and not by the client:`);
  narrator.say(`  ${refusal.message.replace(/;.*/, '')}`);

  const balances: string[] = [];
  for await (const { name, balance } of db.accounts()) {
    expect(balance === BALANCES_AFTERWARDS[name], `${name} does not hold ${balance}`);
    balances.push(`${name}=${balance}`);
  }
  narrator.say(`Verified balances, which sum to zero: ${balances.join(' ')}`);
  return payment.receipt();
}
