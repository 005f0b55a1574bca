/** Many clients that increment one counter: `transact`, which queues for a lock, against plain retries. */

import { type Database, VeridurError } from '../../../client/index.js';
import type { Resources } from '../../temporary/resources.js';
import { type Contender, compare } from '../contest.js';
import { type Finding, dataFinding, ratioFinding } from '../finding.js';
import { formatNumber } from '../format.js';
import type { Options } from '../options.js';
import type { Target } from '../targets/target.js';
import { startVeridur, targetOn, updateIn } from '../targets/veridur.js';
import { Table } from '../workloads/table.js';
import { inTurns } from './branch.js';

const CLIENTS = 64;

export async function* measureHotKey(
  resources: Resources,
  { plan }: Options,
): AsyncGenerator<Finding> {
  const veridur = await startVeridur(resources);
  const databases = await veridur.addDatabases(CLIENTS);
  const [locked, plain] = [
    new Table({ prefix: 'locked/', rows: 1 }),
    new Table({ prefix: 'plain/', rows: 1 }),
  ];
  const increments = (name: string, table: Table, clients: Target[]): Contender => ({
    name,
    pids: veridur.pids,
    operation: inTurns(clients, (client) => table.update(client, [0], () => [1])),
  });
  for (const table of [locked, plain]) await table.load(veridur.target);

  yield await compare(
    `commits by ${CLIENTS} clients to one counter, times those of plain retries`,
    increments('transact', locked, databases.map(targetOn)),
    increments('plain retries', plain, databases.map(retryingAtOnce)),
    { ...plan, inFlight: CLIENTS, warmUpMs: plan.warmUpMs / 2, least: 3 },
  );
  const attemptsOf = ({ attempts, updates }: Table): number => attempts / updates;
  const what = `attempts for each commit, where plain retries take ${formatNumber(attemptsOf(plain), 1)}`;
  yield ratioFinding(what, attemptsOf(locked), { most: 2 });
  for (const [name, table] of Object.entries({ locked, plain }))
    yield dataFinding(`the ${name} counter, afterwards`, await table.countWrong(veridur.target));
}

/** `begin` takes no lock. */
function retryingAtOnce(db: Database): Target {
  return {
    ...targetOn(db),
    async update(keys, change) {
      for (;;) {
        const tx = db.begin();
        await updateIn(tx, keys, change);
        try {
          await tx.commit();
          return;
        } catch (error) {
          if (!(error instanceof VeridurError) || error.code !== 'CONFLICT') throw error;
        }
      }
    },
  };
}
