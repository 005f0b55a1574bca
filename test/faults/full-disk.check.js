import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { appendFileSync, rmSync, writeFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { startCli } from '../support/cli.js';
import { Book } from './rig/book.js';
import { NAMES, Rig, TEST_TIMEOUT_MS, eventually, othersThan } from './rig/rig.js';

const VICTIM = 'node3';
const MIB = 2 ** 20;
/** The mount lasts as long as this shell's input, and no other process sees it. */
const HOLD_MOUNT = 'mount -t tmpfs -o size=16m tmpfs "$0" && echo mounted && exec cat';

describe('a node on a file system that fills up', function () {
  this.timeout(TEST_TIMEOUT_MS);
  let rig, holder;

  before(function () {
    if (spawnSync('unshare', ['--mount', 'nsenter', '--version']).status === 0) return;
    console.log('    skipped: it needs unshare, nsenter and the right to make a mount namespace');
    this.skip();
  });
  afterEach(async function () {
    rig?.explain(this.currentTest);
    holder?.child.stdin.end();
    await holder?.ended;
    await rig?.stop();
  });

  /** Puts the node's folder on a small file system, and resolves to a path by which we can reach it. */
  async function mountSmallDisk() {
    const folder = rig.path(VICTIM);
    const command = ['unshare', '--mount', 'sh', '-c', HOLD_MOUNT];
    holder = startCli([folder], { command, input: null });
    await eventually(() => holder.stdout || holder.stderr, 'the mount');
    assert.equal(holder.stderr, '');
    const mounted = join(`/proc/${holder.child.pid}/root`, folder);
    for (const file of ['node.key', 'cluster.json'])
      writeFileSync(join(mounted, file), await readFile(join(folder, file)), { mode: 0o600 });
    return mounted;
  }

  function assertStoppedClearly({ status, stderr }) {
    assert.ok(status > 0, `it ended with status ${status}`);
    const lastLine = stderr.trimEnd().split('\n').at(-1);
    assert.match(lastLine, /no space left/i);
    assert.ok(lastLine.includes(rig.path(VICTIM)), lastLine);
    assert.doesNotMatch(stderr, /damaged|\n\s+at /);
  }

  it('stops with a clear error, again while it is full, and votes once there is room', async () => {
    rig = await Rig.create();
    const book = new Book(rig);
    const ballast = join(await mountSmallDisk(), 'ballast');
    const start = () =>
      rig.start(VICTIM, [], ['nsenter', `--target=${holder.child.pid}`, '--mount']);
    writeFileSync(ballast, Buffer.alloc(15 * MIB));
    for (const name of othersThan(VICTIM)) rig.start(name);
    const first = start();
    await rig.untilVoting(NAMES);
    const db = await rig.connect({ node: VICTIM });

    await book.writeBlocks(db, 30, { valueBytes: 20_000 });
    assertStoppedClearly(await first.ended);
    assert.match(first.stderr, /make room on its disk/);

    assert.throws(() => appendFileSync(ballast, Buffer.alloc(MIB)), { code: 'ENOSPC' });
    assertStoppedClearly(await start().ended);
    await book.write(db);

    rmSync(ballast);
    const last = start();
    await rig.untilVoting([VICTIM], book.height);
    await book.assertVoteCounts(db, VICTIM);
    assert.doesNotMatch(last.stderr, /damaged|forgotten/);
  });
});
