import assert from 'node:assert/strict';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { createKeyFile } from '../../../dist/client/cli/key-file.js';
import { findFreePorts } from '../../../dist/scripts/local-cluster/ports.js';
import { cli, jsonLines } from '../../support/cli.js';
import { startCluster } from '../../support/cluster.js';

/** Longer than the command takes to start and to give up on its first connection. */
const FREEZE_MS = 9000;

describe('veridur member', () => {
  let local;
  afterEach(() => local?.stop());
  const member = (...args) => cli(['member', ...args, '--dir', local.dir, '--timeout', '1m']);

  it('warns of a newcomer that is not running, and says when a removed one may stop', async () => {
    local = await startCluster();
    const key = createKeyFile(join(local.dir, 'absent.key'));
    const added = await member('add', `absent=${key}@127.0.0.1:${await findFreePorts(1)}`);
    assert.match(added.stdout, /^in effect/);
    assert.match(added.stderr, /warning: no node with the key of absent answers at 127/);
    const removed = await member('remove', 'absent');
    assert.match(removed.stdout, /^in effect/);
    assert.match(removed.stderr, /keep a removed node running until/);
  });

  it('waits for a busy node as long as --timeout says', async () => {
    local = await startCluster({ nodes: 1 });
    const pid = local.cluster.pid('node0');
    process.kill(pid, 'SIGSTOP');
    const listing = member('list', '--json');
    await delay(FREEZE_MS);
    process.kill(pid, 'SIGCONT');
    assert.equal(jsonLines(await listing)[0].name, 'node0');
  });
});
