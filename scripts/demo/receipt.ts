/** The demo's last step: a receipt outlives its cluster. */

import { join } from 'node:path';
import { CLUSTER_FILE } from '../../client/files.js';
import { type Receipt, VeridurError, verify } from '../../client/index.js';
import { expect } from './narrator.js';
import { PAYMENT } from './sample.js';
import type { Stage } from './steps.js';

const FORGED_AMOUNT = '625.00';

export async function checkOffline(
  { narrator, cluster, db }: Stage,
  receipt: Receipt,
): Promise<void> {
  narrator.step(
    "Stop every node, then check the payment's receipt with the public cluster file alone.",
  );
  await cluster.processes.stop();
  const up = (await db.status()).filter(({ role, up }) => role === 'node' && up);
  expect(up.length === 0, 'no node is up');

  const clusterFile = join(cluster.dir, CLUSTER_FILE);
  const text = JSON.stringify(receipt);
  const claims = await verify(text, clusterFile);
  expect(claims.kind === 'receipt', 'the file is a receipt');
  const { from, to, amount } = claims.transfers[0] ?? {};
  expect(
    from === PAYMENT.from && to === PAYMENT.to && amount === PAYMENT.amount,
    'the receipt shows the payment',
  );
  narrator.say(
    `Nodes up: ${up.length}. Verified: ${from} paid ${to} ${amount} in block ${claims.height}.`,
  );

  const forged = text.replace(amount, FORGED_AMOUNT);
  const refusal = await verify(forged, clusterFile).catch((error: unknown) => error);
  expect(
    refusal instanceof VeridurError && refusal.code === 'BAD_PROOF',
    'an altered receipt is rejected',
  );
  narrator.say(`A copy with the amount altered to ${FORGED_AMOUNT} is ${refusal.code}.`);
}
