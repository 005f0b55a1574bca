import assert from 'node:assert/strict';
import { copyFileSync, existsSync, mkdirSync, readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { createKeyFile } from '../../../dist/client/cli/key-file.js';
import { findFreePorts } from '../../../dist/scripts/local-cluster/ports.js';
import { assertFails, cli, cliOffline, jsonLines, startCli } from '../../support/cli.js';
import { startCluster } from '../../support/cluster.js';
import { temporaryFile, temporaryFolder } from '../../support/temporary-folder.js';
import { itAtTerminal, startAtTerminal } from '../../support/terminal.js';
import { until } from '../../support/until.js';

const newPath = () => join(temporaryFolder(), 'saved.json');

describe('receipts and proofs on the command line', () => {
  let local, db, auditor;
  before(async () => {
    local = await startCluster({ byzantine: { node3: 'forge-reads' } });
    db = await local.connect({ node: 'node0' });
    await db.createAsset('EUR', { decimals: 2 });
    for (const name of ['mint', 'shop'])
      await db.openAccount(name, { asset: 'EUR', overdraft: true });
    auditor = temporaryFolder();
    copyFileSync(join(local.dir, 'cluster.json'), join(auditor, 'cluster.json'));
  });
  after(() => local?.stop());

  const run = (args, options) => cli([...args, '--dir', local.dir], options);
  const verify = (...args) =>
    cliOffline(['verify', ...args, '--cluster', 'cluster.json'], { cwd: auditor });
  const claimsOf = async (path) => jsonLines(await verify(path, '--json'))[0];

  it('shows a put to one who has only the cluster file, and keeps its text as text', async () => {
    const path = newPath();
    const value = 'x"\nput       "b" = "\x1b[2J\u202e\x9b';
    const [commit] = jsonLines(await run(['put', 'a', value, '--receipt', path, '--json']));
    const { proof, ...shown } = JSON.parse(readFileSync(path, 'utf8'));
    assert.deepEqual(await claimsOf(path), shown);
    assert.deepEqual([shown.id, shown.writes], [commit.id, [{ key: 'a', value }]]);
    assert.ok(proof.signatures.length >= 2);
    assert.doesNotMatch(readFileSync(path, 'utf8'), /[^\n -~]/);

    const { status, stdout, stderr } = await verify(path);
    assert.deepEqual([status, stderr], [0, '']);
    assert.deepEqual(stdout.split('\n'), [
      `verified: transaction ${commit.id} committed`,
      `cluster   ${shown.cluster}`,
      `height    ${commit.height}`,
      `time      ${new Date(shown.timeMs).toISOString()}`,
      `signer    ${shown.signer}`,
      `version   ${commit.version}`,
      String.raw`put       "a" = "x\"\nput       \"b\" = \"\u001b[2J\u202e\u009b"`,
      '',
    ]);
    assert.deepEqual(readdirSync(auditor), ['cluster.json']);
  });

  it('shows a delete, a script, a transfer, and that its repeat applied nothing', async () => {
    const pay = ['transfer', 'mint', 'shop', '12.50', '--id', 'bill-1', '--memo', 'May'];
    for (const [args, pattern, input] of [
      [['del', 'gone'], /\ndel +"gone"\n$/],
      [['tx'], /\nput +"t\/1" = "1"\ndel +"t\/2"\n$/, 'put t/1 1\ndel t/2'],
      [pay, /\ntransfer +12.50 from "mint" to "shop", id "bill-1", memo "May"\n$/],
      [pay, /\nduplicate it applied nothing.*\nrepeated +12.50 /],
    ]) {
      const path = temporaryFile('as-mktemp-makes', '');
      const { status, stderr } = await run([...args, '--receipt', path], { input });
      assert.equal(status, 0, stderr);
      assert.match((await verify(path)).stdout, pattern);
    }
  });

  itAtTerminal('shows a transaction that was typed', async () => {
    const path = newPath();
    const tx = startAtTerminal(['tx', '--receipt', path, '--dir', local.dir]);
    await until(() => tx.stdout.includes('tx> '));
    tx.child.stdin.write('put typed yes\ncommit\n');
    assert.equal((await tx.ended).status, 0, tx.stdout);
    assert.deepEqual((await claimsOf(path)).writes, [{ key: 'typed', value: 'yes' }]);
  });

  it('leaves no file when nothing commits', async () => {
    const path = newPath();
    assertFails(
      await run(['put', 'new', '1', '--if-version', '9', '--receipt', path, '--node', 'node0']),
      3,
      /absent/,
    );
    assertFails(
      await run(['tx', '--receipt', path, '--node', 'node0'], { input: 'get new' }),
      2,
      /has no receipt/,
    );
    assert.equal(existsSync(path), false);
  });

  it('proves what get, scan and balance print, past a node that forges', async () => {
    const { height, version } = await db.transact((tx) => {
      for (const key of ['p/1', 'p/2', 'p/3']) tx.put(key, 'old');
    });
    await db.put('p/2', 'new');
    const [keys, range, accounts] = [newPath(), newPath(), newPath()];

    const got = await run(['get', 'p/2', 'p/9', '--proof', keys, '--fresh', '--node', 'node3']);
    assert.deepEqual([got.status, got.stdout], [1, 'new\n\n']);
    assert.match(
      (await verify(keys)).stdout,
      /\nkey +"p\/2" = "new", version \d+\nabsent +"p\/9"\n$/,
    );

    const scan = ['scan', 'p/', '--limit', '2', '--reverse', '--at', `${height}`];
    assert.equal((await run([...scan, '--proof', range])).stdout, 'p/3\told\np/2\told\n');
    const rows = ['p/2', 'p/3'].map((key) => ({ key, value: 'old', version }));
    assert.deepEqual((await claimsOf(range)).rows, rows);
    assert.match(
      (await verify(range)).stdout,
      /^verified: every key from "p\/2" to just below "p0"/,
    );

    // An owner has no right but to its account.
    const key = join(temporaryFolder(), 'owner.key');
    await db.openAccount('mill', { asset: 'EUR', owner: createKeyFile(key) });
    await db.transfer({ from: 'mint', to: 'mill', amount: '3' });
    const balance = ['balance', 'mill', '--key', key, '--fresh', '--json', '--proof', accounts];
    const [printed] = jsonLines(await run(balance));
    assert.match(
      (await verify(accounts)).stdout,
      new RegExp(
        `at height ${printed.height}\n.*\naccount +"mill" holds 3.00 "EUR", entries 1`,
        's',
      ),
    );
  });

  it('rejects a file that was altered, and tells that from one that is missing', async () => {
    const text = JSON.stringify(await (await db.put('due', '100')).receipt());
    const altered = temporaryFile('altered.json', text.replace('"100"', '"900"'));
    assertFails(await verify(altered), 5, /altered.json proves nothing: .*"writes.0.value"/);
    assertFails(await verify('cluster.json', '--json'), 5, /not a receipt/);
    assertFails(await verify('none.json'), 2, /cannot read none.json/);
    const piped = await cliOffline(['verify', '-', '--dir', auditor], { input: text });
    assert.match(piped.stdout, /"due" = "100"/);
  });
});

describe('a receipt on the command line', () => {
  let local;
  beforeEach(async () => (local = await startCluster({ nodes: 1 })));
  afterEach(() => local?.stop());
  const run = (...args) => cli([...args, '--dir', local.dir]);

  it('goes to standard error if its path is taken while the transaction runs', async () => {
    const path = newPath();
    const pid = Number(readFileSync(join(local.dir, 'node0', 'pid'), 'utf8'));
    const db = await local.connect();
    await db.createAsset('EUR', { decimals: 0 });
    for (const name of ['a', 'b']) await db.openAccount(name, { asset: 'EUR', overdraft: true });
    process.kill(pid, 'SIGSTOP');
    const transfer = startCli([
      'transfer',
      'a',
      'b',
      '1',
      '--receipt',
      path,
      '--timeout',
      '40s',
      '--dir',
      local.dir,
    ]);
    try {
      await until(() => transfer.stderr.includes('transfer id'));
      mkdirSync(path);
    } finally {
      process.kill(pid, 'SIGCONT');
    }
    const { status, stderr } = await transfer.ended;
    const [, receipt, complaint] = stderr.split('\n');
    assert.equal(status, 70, stderr);
    assert.match(complaint, /committed, so do not repeat it; its receipt is the line above/);
    const checked = await cliOffline(['verify', '-', '--dir', local.dir], { input: receipt });
    assert.match(checked.stdout, /transfer +1 from "a" to "b"/);
  });

  it('is verified with a warning once its signers are known to have handed over', async () => {
    const [before, after] = [newPath(), newPath()];
    const stranger = temporaryFolder();
    copyFileSync(join(local.dir, 'cluster.json'), join(stranger, 'cluster.json'));
    await run('put', 'a', '1', '--receipt', before);

    const folder = join(local.dir, 'node1');
    const address = `127.0.0.1:${await findFreePorts(1)}`;
    const member = `node1=${createKeyFile(join(folder, 'node.key'))}@${address}`;
    copyFileSync(join(local.dir, 'cluster.json'), join(folder, 'cluster.json'));
    const newcomer = startCli(['node', folder, '--listen', address]);
    try {
      const added = await run('member', 'add', member, '--timeout', '40s');
      assert.match(added.stdout, /^in effect/, added.stderr + newcomer.stderr);
      await run('put', 'a', '2', '--receipt', after, '--timeout', '30s');
    } finally {
      newcomer.child.kill('SIGTERM');
      await newcomer.ended;
    }
    await local.cluster.stop();

    const verify = (path, dir) => cliOffline(['verify', path, '--dir', dir]);
    assert.equal(JSON.parse(readFileSync(after, 'utf8')).proof.changes.length, 1);
    for (const [path, dir, warning] of [
      [before, local.dir, /^veridur: warning: the members changed at height \d+/],
      [after, local.dir, /^$/],
      [after, stranger, /^$/],
      [before, stranger, /^$/],
    ]) {
      const { status, stderr } = await verify(path, dir);
      assert.equal(status, 0, stderr);
      assert.match(stderr, warning);
    }
  });
});
