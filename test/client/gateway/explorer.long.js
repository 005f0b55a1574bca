// The explorer in Chromium, as `veridur dev --explorer` serves it beside a node that forges reads.

import assert from 'node:assert/strict';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect, verify } from '../../../dist/client/index.js';
import { findFreePorts } from '../../../dist/scripts/local-cluster/ports.js';
import { useBrowser } from '../../support/browser.js';
import { pidOf, startDev, stopRun } from '../../support/dev.js';
import { temporaryFolder } from '../../support/temporary-folder.js';
import { until } from '../../support/until.js';
import { send } from './http.js';

const SCRIPT = '<script>globalThis.wasRun = true</script><img src=/x onerror="wasRun = true">';
const VIEWS = ['Overview', 'Blocks', 'Keys', 'Accounts', 'Misbehaviour', 'Verify'];

describe('the explorer', () => {
  const { newPage } = useBrowser();
  let dir, dev, db, origin, address, token, openedFile, payment;
  /** Of the test's pages. */
  let requests, faults;

  before(async () => {
    const [folder, port] = [temporaryFolder(), await findFreePorts(81)];
    [dir, openedFile] = [join(folder, 'dir'), join(folder, 'opened')];
    const BROWSER = join(folder, 'browser');
    writeFileSync(BROWSER, `#!/bin/sh\necho "$1" > "${openedFile}"\nexit 3\n`, { mode: 0o755 });
    const args = [
      '--dir',
      dir,
      '--port',
      `${port}`,
      '--byzantine',
      'node0=forge-reads',
      '--explorer',
    ];
    dev = await startDev(args, { env: { BROWSER, VERIDUR_TOKEN: '' } });
    origin = `http://127.0.0.1:${port + 80}`;
    [, address, token] = /^explorer: (\S+#token=(\w+))$/m.exec(dev.stdout);

    // The first call is certain to ask node0, however slow the machine is.
    assert.equal((await send(origin, 'GET', '/v1/keys/absent', { token })).status, 404);

    db = await connect({ dir, node: 'node1', onMisbehaviour() {} });
    await db.createAsset('EUR', { decimals: 2 });
    await db.openAccount('bank', { asset: 'EUR', overdraft: true });
    await db.openAccount(SCRIPT, { asset: 'EUR' });
    payment = await db.transact((tx) => {
      tx.transfer({ id: SCRIPT, from: 'bank', to: SCRIPT, amount: '1250.50', memo: SCRIPT });
      tx.put(SCRIPT, SCRIPT);
      tx.put('..', 'abc\u202edef');
      tx.put(new Uint8Array([0xff, 0x26]), new Uint8Array([0xfe, 0]));
    });
  });
  after(async () => {
    await db?.close();
    if (dev) await stopRun(dev);
  });

  beforeEach(() => ([requests, faults] = [[], []]));

  /** Each test ends with this: whatever it did, the page broke no rule and told nobody else. */
  function assertKeptToItself() {
    assert.deepEqual(faults, []);
    assert.notEqual(requests.length, 0);
    for (const request of requests) {
      const url = request.url().replace(/#.*/, '');
      assert.equal(new URL(url).origin, origin);
      assert.equal(request.method(), 'GET');
      assert.ok(!url.includes(token) && !request.headers().referer, url);
    }
  }

  async function visit(url = address, options = {}) {
    const page = await newPage(options);
    page.on('request', (request) => requests.push(request));
    page.on('pageerror', (error) => faults.push(error.message));
    await page.exposeFunction('noteFault', (fault) => faults.push(fault));
    await page.addInitScript(() =>
      globalThis.addEventListener('securitypolicyviolation', ({ violatedDirective }) =>
        globalThis.noteFault(violatedDirective),
      ),
    );
    await page.goto(url);
    return page;
  }
  const go = (page, view) => page.getByRole('navigation').getByRole('link', { name: view }).click();
  const follow = (page, name) =>
    page.getByRole('main').getByRole('link', { name, exact: true }).first().click();
  const sees = (within, text) => within.getByText(text).first().waitFor();

  it('is opened by a link that works once and holds no token, and a failed browser stops nothing', async () => {
    await until(() => existsSync(openedFile) && dev.stderr.includes('no browser could be opened'));
    const link = readFileSync(openedFile, 'utf8').trim();
    assert.ok(link.startsWith(`${origin}/#ticket=`) && !link.includes(token));
    await sees(await visit(link), '4 of 4');

    const page = await visit(link);
    for (const [typed, result] of [
      ['wrong', "not this gateway's token"],
      [token, '4 of 4'],
    ]) {
      await page.getByLabel('Token').fill(typed);
      await page.keyboard.press('Enter');
      await sees(page, result);
    }
    assert.ok(!dev.stderr.includes(token));
    assertKeptToItself();
  });

  it("shows the nodes live, and which is only a node's word", async () => {
    const page = await visit();
    const leader = page.getByRole('article', { name: 'node0' });
    await sees(leader, 'Leader');
    assert.match(
      await leader.innerText(),
      /Proved\s+Height.*Lag.*own word, unproved\s+Role\s+Leader/s,
    );
    assert.equal(page.url(), `${origin}/#/`);
    const { height } = await db.put('later', '1');
    await follow(page, `${height}`);
    await sees(page, 'Put later');
    assertKeptToItself();
  });

  it('shows a stored script as text in every view, and the node that forged it', async () => {
    const page = await visit();
    const staysText = async (heading, count) => {
      await page.getByRole('heading', { name: heading }).first().waitFor();
      await until(
        async () => (await page.getByText(SCRIPT, { exact: true }).count()) === count,
        heading,
      );
      assert.equal(await page.locator('main script, main img').count(), 0);
    };
    await go(page, 'Keys');
    await staysText('As of block', 2);
    assert.equal(await page.getByText('1000000').count(), 0);
    await follow(page, SCRIPT);
    await staysText('History', 3);
    await go(page, 'Accounts');
    await follow(page, 'bank');
    await staysText('Statement', 3);
    await sees(page, '−1,250.50');
    await page.locator('a[href^="#/transaction/"]').click();
    await staysText('1 transfer', 5);
    assert.equal(await page.evaluate(() => globalThis.wasRun), undefined);

    await go(page, 'Misbehaviour');
    await sees(page, 'node0 gave a false answer');
    await sees(page, '1 of 4 nodes caught');
    assertKeptToItself();
  });

  it('reaches odd keys, and shows what is invisible in them, by keyboard too', async () => {
    const page = await visit();
    await go(page, 'Keys');
    await follow(page, 'hexff26');
    await sees(page, 'History');
    await sees(page, 'fe00');
    await go(page, 'Keys');
    await page.getByRole('searchbox').waitFor();
    await page.keyboard.type('/..');
    await until(async () => (await page.locator('tbody tr').count()) === 1);
    await page.keyboard.press('Enter');
    await sees(page, 'Value, at version');
    await sees(page, 'abcU+202Edef');
    assertKeptToItself();
  });

  it('lets no name pass for another by what cannot be seen', async () => {
    const shownAs = {
      'shop ': 'shopU+0020',
      'shop  two': 'shop U+0020two',
      'shop\u00a0two': 'shopU+00A0two',
      'sh\u200dop': 'shU+200Dop',
      'shop\u3164': 'shopU+3164',
      'shop\ufe0f': 'shopU+FE0F',
      'shop می\u200cرود': 'shop می\u200cرود',
    };
    await Promise.all(Object.keys(shownAs).map((name) => db.openAccount(name, { asset: 'EUR' })));
    const page = await visit();
    await go(page, 'Accounts');
    await page.getByRole('searchbox').fill('sh');
    const names = page.locator('tbody .stored');
    await until(async () => (await names.count()) === Object.keys(shownAs).length);
    assert.deepEqual((await names.allTextContents()).sort(), Object.values(shownAs).sort());
    assertKeptToItself();
  });

  it('saves a receipt, verifies it by itself when it is dropped, and refuses one that was altered', async () => {
    const page = await visit();
    await sees(page, '4 of 4');
    await page.goto(`${origin}/#/transaction/${payment.id}`);
    const [download] = await Promise.all([
      page.waitForEvent('download'),
      page.getByRole('button', { name: 'Save the receipt' }).click(),
    ]);
    const receipt = readFileSync(await download.path(), 'utf8');
    assert.equal((await verify(receipt, join(dir, 'cluster.json'))).id, payment.id);

    await go(page, 'Verify');
    const drop = async (text) => {
      const dataTransfer = await page.evaluateHandle((contents) => {
        const carried = new globalThis.DataTransfer();
        carried.items.add(new File([contents], 'receipt.json'));
        return carried;
      }, text);
      await page.getByText('Drop a receipt here').dispatchEvent('drop', { dataTransfer });
    };
    const hexOf = (text) => Buffer.from(text).toString('hex');
    const shownOnly = receipt.replace('1250.50', '9250.50');
    const asked = requests.length;
    for (const [altered, reason] of [
      [shownOnly, 'transfers.0.amount'],
      [shownOnly.replace(hexOf('1250.50'), hexOf('9250.50')), 'for another transaction'],
      [
        receipt.replace(/(?<="signature": ")./, (digit) => (digit === '0' ? '1' : '0')),
        'valid signatures',
      ],
    ]) {
      await drop(receipt);
      await sees(page, `Verified: this transaction committed in block ${payment.height}`);
      await sees(page, '1,250.50');
      await sees(page, SCRIPT);
      await drop(altered);
      await sees(page, 'Refused');
      assert.match(await page.getByRole('main').innerText(), new RegExp(reason));
      assert.equal(await page.getByText(/Verified|250\.50/).count(), 0);
    }
    for (const request of requests.slice(asked))
      assert.match(request.url(), /\/v1\/(status|cluster)$/);

    const proof = await db.prove({ scan: { prefix: '.' } });
    const buffer = Buffer.from(JSON.stringify(proof));
    await page
      .locator('input[type=file]')
      .setInputFiles({ name: 'a.json', mimeType: 'text/plain', buffer });
    await sees(page, `Verified: the ledger held this at block ${proof.height}`);
    assertKeptToItself();
  });

  it('fits a phone, and follows the system into the dark until told otherwise', async () => {
    const page = await visit(address, {
      viewport: { width: 360, height: 700 },
      colorScheme: 'dark',
    });
    for (const view of VIEWS) {
      await go(page, view);
      await page.getByRole('heading', { level: 1, name: view }).waitFor();
      await page.locator('[aria-busy]').waitFor({ state: 'detached' });
      assert.equal(await page.evaluate('document.documentElement.scrollWidth'), 360, view);
    }
    const scheme = () => page.evaluate('getComputedStyle(document.body).colorScheme');
    assert.equal(await scheme(), 'dark');
    await page.getByRole('button', { name: 'Light or dark' }).click();
    assert.equal(await scheme(), 'light');
    assertKeptToItself();
  });

  it('shows a node go down, and then nothing old once the gateway has stopped', async () => {
    const page = await visit();
    await sees(page, '4 of 4');
    process.kill(pidOf(dir, 'node3'), 'SIGKILL');
    await sees(page.getByRole('article', { name: 'node3' }), 'Unreachable');
    assert.equal((await stopRun(dev)).status, 0);
    await sees(page, 'The gateway does not answer');
    assert.equal(await page.getByRole('article').count(), 0);
    assertKeptToItself();
  });
});
