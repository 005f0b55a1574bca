/** The demo's steps. Each prints what the cluster answered, and throws if that was not as told. */

import {
  type Database,
  type Misbehaviour,
  type Transaction,
  VeridurError,
} from '../../client/index.js';
import { type TemporaryCluster, startTemporaryCluster } from '../temporary/cluster.js';
import type { Resources } from '../temporary/resources.js';
import { type Narrator, expect } from './narrator.js';
import { DELIVERY_QUANTITY, FIRST_ORDER, ITEM, SECOND_ORDER, STOCK } from './sample.js';

const LIAR = 'node0';
/** Long enough for a change of leader on a busy machine. */
const TIMEOUT_MS = 20_000;

export interface Stage {
  readonly narrator: Narrator;
  readonly cluster: TemporaryCluster;
  /** A client that asks a correct node first. */
  readonly db: Database;
}

export async function startNodes(resources: Resources, narrator: Narrator): Promise<Stage> {
  narrator.step(
    `Start four nodes, a process each. ${LIAR} is set to forge the values that it serves.`,
  );
  const byzantine = new Map([[LIAR, 'forge-reads' as const]]);
  const cluster = await startTemporaryCluster(resources, 4, { byzantine });
  const db = await cluster.connect({ node: 'node1', timeoutMs: TIMEOUT_MS });
  const { up, leader } = await survey(db);
  expect(up.length === 4 && leader === LIAR, `four nodes are up and ${LIAR} leads`);
  narrator.say(`Up: ${up.join(', ')}. The leader is ${leader}.`);
  return { narrator, cluster, db };
}

export async function loadSample({ narrator, db }: Stage): Promise<void> {
  narrator.step('Load a parts store in one signed transaction.');
  const { height } = await db.transact((tx) =>
    STOCK.forEach((count, key) => tx.put(key, String(count))),
  );
  narrator.say(`Committed in block ${height}: ${await expectLedger(db, STOCK)}`);
}

/** Resolves to how many of the item are left. */
export async function raceTwoOrders({ narrator, db }: Stage): Promise<number> {
  narrator.step('Run two transactions that conflict.');
  const [first, second] = [db.begin(), db.begin()];
  const left = await placeOrder(first, FIRST_ORDER, narrator);
  await placeOrder(second, SECOND_ORDER, narrator);

  narrator.say(`${FIRST_ORDER.key} commits in block ${(await first.commit()).height}.`);
  const refusal = await second.commit().catch((error: unknown) => error);
  expect(
    refusal instanceof VeridurError && refusal.code === 'CONFLICT',
    `${SECOND_ORDER.key} ends in a conflict`,
  );
  narrator.say(`${SECOND_ORDER.key} gets ${refusal.code}, certified by the nodes:`);
  narrator.say(`  ${refusal.message}`);
  return left;
}

export async function catchForgery({ narrator, cluster, db }: Stage, left: number): Promise<void> {
  narrator.step(`Read ${ITEM} from ${LIAR}. The client checks each answer against a signed root.`);
  const caught: Misbehaviour[] = [];
  const reader = await cluster.connect({
    node: LIAR,
    seen: db.cursor,
    timeoutMs: TIMEOUT_MS,
    onMisbehaviour: (misbehaviour) => caught.push(misbehaviour),
  });
  // This dials every node. Otherwise a slow handshake could let a correct node answer first.
  await reader.status();
  const value = await reader.get(ITEM);
  const [lie, ...others] = caught;
  expect(lie?.node === LIAR && others.length === 0, `${LIAR}, and no other, is caught lying`);
  narrator.say(`Caught ${lie.node} lying: ${lie.reason}.`);
  expect(value === String(left), `${ITEM} is read as ${left}`);
  narrator.say(`The client asked another node, and the program saw only the true value: ${value}.`);
}

export async function killAndCommit({ narrator, cluster, db }: Stage, left: number): Promise<void> {
  narrator.step(
    `Kill ${LIAR}, then take a delivery of ${DELIVERY_QUANTITY} and run ${SECOND_ORDER.key} again.`,
  );
  await cluster.processes.kill(LIAR, 'SIGKILL');
  const killedMs = performance.now();
  const { height } = await db.transact(async (tx) => {
    tx.put(ITEM, String(Number(await tx.get(ITEM)) + DELIVERY_QUANTITY));
    await placeOrder(tx, SECOND_ORDER);
  });
  const seconds = ((performance.now() - killedMs) / 1000).toFixed(1);
  const { up, leader } = await survey(db);
  expect(!up.includes(LIAR) && leader !== undefined, `${LIAR} is down and another node leads`);
  narrator.say(`Up: ${up.join(', ')}. The leader is now ${leader}.`);
  narrator.say(`Committed in block ${height}, ${seconds} s after the kill. A verified scan gives:`);

  const expected = new Map(STOCK).set(ITEM, left + DELIVERY_QUANTITY - SECOND_ORDER.quantity);
  for (const { key, quantity } of [FIRST_ORDER, SECOND_ORDER]) expected.set(key, quantity);
  narrator.say(`  ${await expectLedger(db, expected)}`);
}

/** Resolves to how many the order leaves. */
async function placeOrder(
  tx: Transaction,
  { key, quantity }: typeof FIRST_ORDER,
  narrator?: Narrator,
): Promise<number> {
  const inStock = Number(await tx.get(ITEM));
  expect(inStock >= quantity, `${key} finds enough in stock`);
  tx.put(ITEM, String(inStock - quantity));
  tx.put(key, String(quantity));
  narrator?.say(`${key} reads ${ITEM}=${inStock} and takes ${quantity}.`);
  return inStock - quantity;
}

async function survey(db: Database): Promise<{ up: string[]; leader: string | undefined }> {
  const up = (await db.status()).filter(({ role, up }) => role === 'node' && up);
  return { up: up.map(({ name }) => name), leader: up.find(({ leader }) => leader)?.name };
}

/** Scans the whole ledger, which must hold just these rows, and returns it as one line. */
async function expectLedger(db: Database, expected: ReadonlyMap<string, number>): Promise<string> {
  const rows: string[] = [];
  for await (const { key, value } of db.scan()) rows.push(`${key}=${value}`);
  const wanted = [...expected]
    .map(([key, count]) => `${key}=${count}`)
    .sort()
    .join(' ');
  const found = rows.join(' ');
  expect(found === wanted, `the ledger holds ${wanted}, not ${found}`);
  return found;
}
