import assert from 'node:assert/strict';
import { startCluster } from '../support/cluster.js';
import { until } from '../support/until.js';
import { checkHistory } from './check.js';
import { seededRandom } from './fixtures.js';
import { History, isUpdate } from './history.js';
import { readEverything, runTransaction } from './workload.js';

const COMMITS_PER_PHASE = 10;
const TRANSACTIONS_PER_CLIENT_MAX = 20_000;
/** One client for each node. The hasty give up during a view change, which leaves outcomes unknown. */
const TIMEOUTS_MS = [400, 30_000, 400, 30_000];

describe('histories of real processes', () => {
  let running;
  afterEach(() => running?.stop());

  it('stay valid while nodes, the leader among them, are killed and paused', async () => {
    running = await startCluster();
    const { cluster } = running;
    const history = new History();
    const observer = await running.connect({ timeoutMs: 30_000 });
    let isOver = false;

    async function runClient(timeoutMs, client) {
      const db = await running.connect({ node: cluster.names[client], timeoutMs });
      const random = seededRandom(client);
      for (let count = 0; count < TRANSACTIONS_PER_CLIENT_MAX && !isOver; count++) {
        await runTransaction({ db, client, history, random });
      }
    }

    /** Only updates that begin from now on count, so the cluster has worked in its present state. */
    function untilCommits(phase) {
      const first = history.transactions.length;
      const isCommit = (each) => each.outcome === 'committed' && isUpdate(each);
      return until(
        () =>
          isOver || history.transactions.slice(first).filter(isCommit).length >= COMMITS_PER_PHASE,
        `commits ${phase}`,
      );
    }

    /** A node that is behind may still think that it leads, so the newest view decides. */
    async function findLeader() {
      const { name } = await until(async () => {
        const statuses = await observer.status();
        const newest = Math.max(...statuses.map(({ view }) => view));
        return statuses.find(({ leader, view }) => leader && view === newest);
      }, 'a leader');
      return name;
    }

    async function findBackup() {
      const leader = await findLeader();
      return cluster.names.findLast((name) => name !== leader);
    }

    async function killAndRestart(name) {
      await cluster.kill(name, 'SIGKILL');
      await untilCommits(`with ${name} dead`);
      await cluster.restart(name);
      await untilCommits(`after ${name} restarted`);
    }

    async function pauseAndContinue(name) {
      const pid = cluster.pid(name);
      process.kill(pid, 'SIGSTOP');
      try {
        await untilCommits(`with ${name} paused`);
      } finally {
        process.kill(pid, 'SIGCONT');
      }
      await untilCommits(`after ${name} continued`);
    }

    async function injectFaults() {
      await untilCommits('before any fault');
      await killAndRestart(await findLeader());
      await pauseAndContinue(await findLeader());
      await pauseAndContinue(await findBackup());
    }

    // A client that throws ends the waits above, so that no process is left paused behind it.
    const clients = TIMEOUTS_MS.map((timeoutMs, client) =>
      runClient(timeoutMs, client).catch((error) => {
        isOver = true;
        throw error;
      }),
    );
    const faults = injectFaults().finally(() => (isOver = true));
    const results = await Promise.allSettled([...clients, faults]);
    for (const { status, reason } of results) if (status === 'rejected') throw reason;

    const client = TIMEOUTS_MS.length;
    assert.equal(await readEverything({ db: observer, client, history }), 'committed');
    assert.deepEqual(checkHistory(history), []);
    await until(
      async () => (await observer.status()).some(({ view }) => view >= 2),
      'a view that shows two leaders replaced',
    );
  });
});
