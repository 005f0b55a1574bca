import assert from 'node:assert/strict';
import { connect } from '../../dist/client/index.js';
import { findFreePorts } from '../../dist/scripts/local-cluster/ports.js';
import { cli, jsonLines, startCli } from '../support/cli.js';
import { isAlive, pidOf, startDev, stopRun } from '../support/dev.js';
import { describeWithData } from '../support/shared-data.js';
import { temporaryFolder } from '../support/temporary-folder.js';
import { until } from '../support/until.js';

const ROWS = 5086;

async function countRows(db, options) {
  const keys = [];
  for await (const { key } of db.scan(options)) keys.push(key);
  return keys.length;
}

describeWithData('us-budget/outlays.csv', "the United States budget's outlays", (path) => {
  let dev, db, victim, importing;
  after(() =>
    Promise.all([
      db?.close(),
      victim?.close(),
      dev && stopRun(dev),
      importing && stopRun(importing, 'SIGKILL'),
    ]),
  );

  it('are imported through a forging leader that dies partway, and survive a restart', async () => {
    const dir = temporaryFolder();
    const port = `${await findFreePorts(4)}`;
    dev = await startDev(['--dir', dir, '--port', port, '--byzantine', 'node0=forge-reads']);
    const pids = ['node0', 'node1', 'node2', 'node3'].map((name) => pidOf(dir, name));
    db = await connect({ dir, node: 'node1' });

    importing = startCli(['import', path, '--node', 'node0', '--json', '--dir', dir]);
    await until(() => countRows(db, { gte: '0000002000', limit: 1 }), 'row 2,000 to be stored');
    // The import is held still so that it cannot finish between the kill and the count.
    importing.child.kill('SIGSTOP');
    // A client that had been reading all along might have left the busy leader before it first lied.
    const liars = [];
    const onMisbehaviour = ({ node }) => liars.push(node);
    victim = await connect({ dir, node: 'node0', seen: db.cursor, onMisbehaviour });
    await countRows(victim, { limit: 1 });
    await until(() => liars.length > 0, 'the forgery to be caught');
    process.kill(pids[0], 'SIGKILL');
    await until(() => !isAlive(pids[0]));
    const rowsAtKill = await countRows(db);
    importing.child.kill('SIGCONT');
    assert.ok(rowsAtKill > 0 && rowsAtKill < ROWS, `${rowsAtKill} rows were stored at the kill`);

    const imported = await importing.ended;
    assert.equal(jsonLines(imported)[0].rows, ROWS);
    assert.deepEqual(liars, ['node0']);
    assert.match(dev.stderr, /^node0 misbehaves \(forge-reads\): /m);

    assert.equal((await stopRun(dev, 'SIGINT')).status, 0);
    assert.deepEqual(pids.filter(isAlive), []);
    dev = await startDev(['--dir', dir]);

    const rows = jsonLines(await cli(['scan', '--json', '--dir', dir]));
    const outlays = rows.map(({ value }) => Number(JSON.parse(value)['2015'].replaceAll(',', '')));
    assert.equal(rows.length, ROWS);
    assert.equal(
      outlays.reduce((sum, outlay) => sum + outlay),
      3_688_292_000,
    );
  }).timeout(180_000);
});
