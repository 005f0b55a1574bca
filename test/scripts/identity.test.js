import assert from 'node:assert/strict';
import { copyFileSync, mkdirSync, readdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createKeyFile } from '../../dist/client/cli/key-file.js';
import { readClusterFile } from '../../dist/client/files.js';
import { hexOf } from '../../dist/client/protocol/hex.js';
import { prepareDevFolder } from '../../dist/scripts/commands/dev-folder.js';
import { initLocalCluster } from '../../dist/scripts/local-cluster/init.js';
import { findLocalNodes } from '../../dist/scripts/local-cluster/local-nodes.js';
import { readIdentity } from '../../dist/scripts/server/identity.js';
import { temporaryFolder } from '../support/temporary-folder.js';

const refusal = (message) => ({ code: 'INVALID_INPUT', message });

describe("a server's folder", () => {
  let dir, folder;
  beforeEach(() => {
    dir = temporaryFolder();
    folder = join(dir, 'node0');
    initLocalCluster(dir, { nodes: 1 });
  });

  it('is named for what it is, if it was given to the wrong command', () => {
    assert.throws(() => readIdentity(dir, 'node'), refusal(/holds a whole cluster.*node0$/));
    assert.throws(
      () => readIdentity(folder, 'replica'),
      refusal(/a node's folder, for "veridur node/),
    );
    const { here, elsewhere } = findLocalNodes(folder);
    assert.deepEqual([here, elsewhere.map(({ name }) => name)], [[], ['node0']]);
  });

  it('is found by its key, whatever its name, in a cluster that was restored', () => {
    const path = join(dir, 'cluster.json');
    const { file, genesis } = readClusterFile(path);
    const restoredFrom = { cluster: file, headers: [hexOf(genesis.bytes)], nonce: '01' };
    writeFileSync(path, JSON.stringify({ ...file, restoredFrom }));
    renameSync(folder, `${folder}-new`);
    mkdirSync(folder);
    createKeyFile(join(folder, 'node.key'));
    assert.equal(findLocalNodes(dir).here[0].folder, `${folder}-new`);
  });

  it("is not run by dev if it has another cluster's file", async () => {
    const other = temporaryFolder();
    initLocalCluster(other, { nodes: 1 });
    copyFileSync(join(other, 'cluster.json'), join(folder, 'cluster.json'));
    await assert.rejects(prepareDevFolder(dir, {}, []), refusal(/are of different clusters/));
  });

  it('may say that it has the first format', () => {
    writeFileSync(join(folder, 'format'), 'veridur folder 1\n');
    assert.equal(readIdentity(folder, 'node').cluster.members.length, 1);
  });

  it('is refused for a newer format before all else, and left as it is', async () => {
    const newer = temporaryFolder();
    writeFileSync(join(newer, 'format'), 'veridur folder 2\nand more\n');
    const byName = refusal(/has format 2, and this program reads only 1: upgrade veridur/);
    for (const role of ['node', 'replica']) assert.throws(() => readIdentity(newer, role), byName);
    await assert.rejects(prepareDevFolder(newer, {}, []), byName);
    assert.deepEqual(readdirSync(newer), ['format']);
  });
});
