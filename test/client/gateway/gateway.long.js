// The command, on a real cluster whose first node forges what is read from it.

import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { SeenStore } from '../../../dist/client/cli/memory/seen-store.js';
import { cursorAt, heightOfCursor } from '../../../dist/client/cursor.js';
import { readClusterFile } from '../../../dist/client/files.js';
import { verify } from '../../../dist/client/index.js';
import { assertFails, cli } from '../../support/cli.js';
import { startCluster } from '../../support/cluster.js';
import { pidOf, stopRun } from '../../support/dev.js';
import { until } from '../../support/until.js';
import { describedClient } from './described.js';
import { TOKEN, assertProblem, open, send, startGatewayCommand, takeEvents } from './http.js';
import { examplesFor, runExample } from './manual.js';

const escape = (key) => Buffer.from(key).toString('hex').replace(/../g, '%$&');
const pick = (rows, ...names) => rows.map((row) => names.map((name) => row[name]));

describe('veridur gateway', () => {
  let cluster, gateway, call, check, uncalled;
  const others = [];
  const startAnother = async (args, token) =>
    others[others.push(await startGatewayCommand(['--dir', cluster.dir, ...args], token)) - 1];
  const ok = async (...args) => {
    const reply = await call(...args);
    assert.equal(reply.status, 200, reply.body);
    return reply;
  };
  const put = async (key, value) => (await ok('PUT', `/v1/keys/${key}`, value)).json;
  const valueOf = async (key) => (await call('GET', `/v1/keys/${key}`)).json.value;

  before(async () => {
    cluster = await startCluster({ byzantine: { node0: 'forge-reads' } });
    gateway = await startAnother(['--node', 'node0']);
    ({ call, check, uncalled } = await describedClient(gateway.url));
  });
  after(async () => {
    await Promise.all(others.map((run) => stopRun(run)));
    await cluster?.stop();
  });

  it('notes what it has seen while it runs, in case it is killed', async () => {
    const own = await startAnother(['--node', 'node1']);
    const { id } = readClusterFile(join(cluster.dir, 'cluster.json'));
    const { height } = (await (await describedClient(own.url)).call('PUT', '/v1/keys/n', '')).json;
    const store = new SeenStore(cluster.dir, id);
    await until(() => heightOfCursor(store.newest() ?? cursorAt(0)) >= height);
  });

  it('gives the true value, and names the node that forged it', async () => {
    // The first call is certain to ask node0, however slow the machine is.
    assertProblem(await call('GET', '/v1/keys/true'), 404, 'NOT_FOUND');
    const { height, version } = await put('true', 'yes');
    const { json } = await ok('GET', '/v1/keys/true');
    assert.deepEqual(json, { key: 'true', value: 'yes', version, height, cursor: json.cursor });
    const caught = await until(async () => {
      const found = (await ok('GET', '/v1/status')).rows.filter((node) => node.caught);
      return found.length > 0 && found;
    });
    assert.deepEqual(pick(caught, 'name'), [['node0']]);
  });

  it('tells an absent key from an empty value, and reads the past', async () => {
    const { cursor } = await put('empty', '');
    assert.equal((await ok('GET', '/v1/keys/empty')).json.value, '');
    await ok('DELETE', '/v1/keys/empty');
    const absent = await call('GET', '/v1/keys/empty?fresh=true');
    assertProblem(absent, 404, 'NOT_FOUND');
    assert.deepEqual(pick(absent.rows, 'key', 'value', 'version'), [['empty', null, 0]]);
    assert.equal(await valueOf(`empty?at=${cursor}`), '');
    const history = await ok('GET', '/v1/history?key=empty');
    assert.deepEqual(pick(history.rows, 'value'), [[''], [null]]);
    assert.equal((await ok('GET', '/v1/history?key=empty&limit=1')).rows.length, 1);
  });

  it('keeps every key and value as it was sent', async () => {
    const db = await cluster.connect({ onMisbehaviour() {} });
    const everyByte = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
    const asTyped = ['.', '..', 'a/../b', '/a//b/', './a', 'a+b', 'a\\b', 'a;b=c&d'];
    const escaped = ['%', '%2F', '%25', '..', 'a?b#c', ' ', '\ufeffé', 'e\u0301', everyByte];
    const cases = [
      ...asTyped.map((key) => [key, key]),
      ...escaped.map((key) => [key, escape(key)]),
    ];
    for (const [index, [key, path]] of cases.entries()) {
      const value = Buffer.concat([everyByte, Buffer.from([index])]);
      const { height } = await put(path, value);
      assert.deepEqual(
        Buffer.from(await db.get(key, { valueEncoding: 'bytes', at: height })),
        value,
      );
      for (const target of [`/v1/keys/${path}`, `/v1/keys?gte=${escape(key)}&limit=1`]) {
        const { json } = await ok('GET', target);
        assert.equal(json.keyBase64 ?? json.key, key === everyByte ? key.toString('base64') : key);
        assert.equal(json.valueBase64, value.toString('base64'));
      }
    }
    const largest = 'x'.repeat(2 ** 20);
    await put('largest', largest);
    assert.equal(await valueOf('largest'), largest);
  });

  it('scans past a page, from one snapshot', async () => {
    const keys = Array.from({ length: 1500 }, (_, index) => `row/${1000 + index}`);
    await ok('POST', '/v1/transactions', { writes: keys.map((key) => ({ key, value: key })) });
    const { rows } = await ok('GET', '/v1/keys?prefix=row%2F');
    assert.deepEqual(pick(rows, 'value').flat(), keys);
    assert.equal(new Set(pick(rows, 'cursor').flat()).size, 1);
    const some = await ok('GET', '/v1/keys?prefix=row/&lt=row/1005&reverse=True&limit=2');
    assert.deepEqual(pick(some.rows, 'key').flat(), ['row/1004', 'row/1003']);
    assert.equal((await ok('GET', '/v1/keys?prefix=nothing')).body, '');
  });

  it('lets just one of those who expect the same version write', async () => {
    const { version } = await put('seat', 'free');
    const replies = await Promise.all(
      ['a', 'b', 'c', 'd'].map((name) =>
        call('POST', '/v1/transactions', {
          expect: [{ key: 'seat', version }],
          writes: ['seat', `seat/${name}`].map((key) => ({ key, value: name })),
        }),
      ),
    );
    assert.deepEqual(pick(replies, 'status').flat().sort(), [200, 409, 409, 409]);
    const winner = await valueOf('seat');
    const { rows } = await ok('GET', '/v1/keys?prefix=seat/');
    assert.deepEqual(pick(rows, 'key'), [[`seat/${winner}`]]);
    assertProblem(await call('DELETE', `/v1/keys/seat?ifVersion=${version}`), 409, 'CONFLICT');
    assertProblem(
      await call('PUT', '/v1/keys/seat?ifVersion=0', 'x'),
      409,
      'CONFLICT',
      /not absent/,
    );

    const writes = [{ key: 'seat', value: null }];
    for (const expect of [[{ key: 'seat', value: null }], [{ key: 'no-seat', value: '' }]])
      assertProblem(await call('POST', '/v1/transactions', { expect, writes }), 409, 'REFUSED');
    const expect = [{ keyBase64: btoa('seat'), valueBase64: btoa(winner) }];
    await ok('POST', '/v1/transactions', { expect, writes });
    assert.equal(await valueOf('seat'), null);
  });

  it('moves money once, and makes receipts that verify elsewhere', async () => {
    await ok('POST', '/v1/assets', { code: 'GBP', decimals: 2 });
    await ok('POST', '/v1/accounts', { name: 'mint', asset: 'GBP', overdraft: true });
    await ok('POST', '/v1/accounts', { name: 'mill/é', asset: 'GBP' });
    const transfer = { id: 't1', from: 'mint', to: 'mill/é', amount: '90071992547409931.01' };
    const { id, receipt } = (await ok('POST', '/v1/transfers?receipt=true', transfer)).json;
    assert.equal((await ok('POST', '/v1/transfers', transfer)).json.duplicateOf, id);

    const refused = await call('POST', '/v1/transactions', {
      writes: [{ key: 'unpaid', value: 'x' }],
      transfers: [{ id: 't2', from: 'mill/é', to: 'mint', amount: '90071992547409931.02' }],
    });
    assertProblem(refused, 409, 'REFUSED', /overdraw/);
    assert.equal(await valueOf('unpaid'), null);
    const { json: aborted } = await ok('GET', `/v1/outcomes/${refused.json.id}`);
    const { json: block } = await ok('GET', `/explorer/api/blocks/${aborted.height}`);
    assert.deepEqual(pick(block.transactions, 'id', 'outcome'), [[refused.json.id, 'aborted']]);
    assertProblem(
      await call('GET', `/v1/receipts/${refused.json.id}`),
      404,
      'NOT_FOUND',
      /aborted/,
    );

    const mill = `account=${escape('mill/é')}`;
    const expected = [['mill/é', transfer.amount]];
    for (const target of [`balances?${mill}`, `statement?${mill}`, 'accounts?prefix=mil'])
      assert.deepEqual(
        pick((await ok('GET', `/v1/${target}`)).rows, 'account', 'balance'),
        expected,
      );
    assertProblem(await call('GET', `/v1/balances?${mill}&account=x`), 404, 'NOT_FOUND', /"x"/);

    const clusterFile = readFileSync(join(cluster.dir, 'cluster.json'), 'utf8');
    const claims = await verify(receipt, clusterFile);
    assert.deepEqual(
      await verify((await ok('GET', `/v1/receipts/${id}`)).json, clusterFile),
      claims,
    );
    assert.equal((await ok('GET', `/explorer/api/transactions/${id}`)).json.signer, claims.signer);
    assert.deepEqual((await ok('POST', '/v1/verify', receipt)).json, claims);
    assertProblem(await call('POST', '/v1/verify', { ...receipt, height: 1 }), 422, 'BAD_FILE');
    const { json: proof } = await ok('GET', `/v1/proofs?${mill}`);
    assert.equal((await verify(proof, clusterFile)).accounts[0].account.balance, transfer.amount);
  });

  it('lists the chain downwards', async () => {
    const { height } = await put('top', '1');
    const { rows } = await ok('GET', `/explorer/api/blocks?at=${height}&limit=256`);
    assert.equal(rows.length, height);
    assert.deepEqual(pick(rows.slice(0, -1), 'parent'), pick(rows.slice(1), 'hash'));
    assertProblem(
      await call('GET', '/explorer/api/blocks/999999'),
      400,
      'INVALID_INPUT',
      /no height/,
    );
  });

  it('resumes a watch from any event, with nothing missing or repeated', async () => {
    const watch = (headers) => open(gateway.url, 'GET', '/v1/watch?prefix=w/', { headers });
    await put('w/before', 'unseen');
    const reply = await watch();
    const writes = ['w/a', 'w/b', 'x/other'].map((key) => ({ key, value: 'one\n\ndata: two\r' }));
    await ok('POST', '/v1/transactions', { writes });
    await ok('DELETE', '/v1/keys/w/a');
    const events = await takeEvents(reply, 4);
    const changes = events.slice(1).map(({ data }) => data);
    check('GET', '/v1/watch', reply.statusCode, reply.headers, changes);
    assert.deepEqual(pick(changes, 'key', 'value'), [
      ...pick(writes.slice(0, 2), 'key', 'value'),
      ['w/a', null],
    ]);
    for (const [index, { id }] of events.slice(0, -1).entries()) {
      const resumed = await takeEvents(await watch({ 'last-event-id': id }), 4 - index);
      assert.deepEqual(resumed, [{ id }, ...events.slice(index + 1)]);
    }
  });

  it('bounds the watches, and frees the place of one that hangs up', async () => {
    const watch = () => open(gateway.url, 'GET', '/v1/watch?prefix=quiet');
    const admitted = () =>
      until(async () => {
        const reply = await watch();
        return reply.statusCode === 200 ? reply : void reply.resume();
      });
    const replies = await Promise.all(Array.from({ length: 64 }, admitted));
    assertProblem(await call('GET', '/v1/watch'), 503, 'UNAVAILABLE', /64 watches/);
    await Promise.all(replies.map((reply) => takeEvents(reply, 1)));
    await takeEvents(await admitted(), 1);
  });

  it('has now given a described answer on every route', async () => {
    await ok('GET', '/openapi.json');
    assert.deepEqual([...uncalled], []);
  });

  it('does what the examples of its manual say', async function () {
    if (['curl', 'python3'].some((name) => spawnSync(name, ['--version']).error)) this.skip();
    const examples = examplesFor(gateway.url);
    assert.ok(examples.length >= 5);
    for (const example of examples) await runExample(example);
  });

  it('makes a token if it is given none, and holds to the rights of its key', async () => {
    const key = join(cluster.dir, 'stranger.key');
    await cli(['keygen', key]);
    const { url, stdout } = await startAnother(['--key', key], '');
    const [, token] = /^token: ([\da-f]{48})$/m.exec(stdout);
    assert.ok(stdout.includes(`explorer: ${url}/#token=${token}\n`));
    assert.match(url, /^http:\/\/127\.0\.0\.1:/);
    for (const target of ['/v1/keys/true', '/v1/keys', '/v1/watch', '/explorer/api/blocks/1'])
      assertProblem(await send(url, 'GET', target, { token }), 403, 'UNAUTHORIZED');
  });

  it('says why it cannot start', async () => {
    const start = (args, VERIDUR_TOKEN = TOKEN) =>
      cli(['gateway', '--dir', cluster.dir, ...args], { env: { VERIDUR_TOKEN } });
    assertFails(
      await start(['--port', new URL(gateway.url).port]),
      2,
      /gateway port of \S+ is in use/,
    );
    assertFails(await start(['--port', '0'], 'two words'), 2, /VERIDUR_TOKEN/);
  });

  it('hands over the id of a write whose outcome is unknown, at its timeout or when stopped', async () => {
    const hasty = await startAnother(['--timeout', '2s', '--node', 'node1']);
    await send(hasty.url, 'GET', '/v1/status');
    const signal = (name) =>
      ['node2', 'node3'].map((node) => process.kill(pidOf(cluster.dir, node), name));
    const ids = [];
    signal('SIGSTOP');
    try {
      const cutShort = call('PUT', '/v1/keys/unknown/1', 'x');
      const timedOut = await send(hasty.url, 'PUT', '/v1/keys/unknown/2', { body: 'x' });
      const { status, stdout, stderr } = await stopRun(gateway);
      assert.equal(status, 0);
      assert.match(stderr, /^veridur: node0 was caught lying[^\n]+\n$/);
      assert.ok(!stdout.includes(TOKEN));
      for (const reply of [timedOut, await cutShort]) {
        assertProblem(
          reply,
          504,
          'OUTCOME_UNKNOWN',
          new RegExp(`GET /v1/outcomes/${reply.json.id}`),
        );
        ids.push(reply.json.id);
      }
    } finally {
      signal('SIGCONT');
    }
    for (const id of ids)
      await until(
        async () =>
          (await send(hasty.url, 'GET', `/v1/outcomes/${id}`)).json.outcome === 'committed',
      );
  });
});
