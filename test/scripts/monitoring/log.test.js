import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { closeSync, constants, existsSync, openSync, readSync } from 'node:fs';
import { join } from 'node:path';
import { LogDestination } from '../../../dist/scripts/monitoring/log-destination.js';
import { NodeLog } from '../../../dist/scripts/monitoring/node-log.js';
import { PeerWatch } from '../../../dist/scripts/monitoring/peer-watch.js';
import { cluster } from '../../support/memory/cluster.js';
import { temporaryFolder } from '../../support/temporary-folder.js';
import { until } from '../../support/until.js';

describe("a node's log", () => {
  const HOSTILE = 'a\nb\u001b[2J\u009b\u202e';
  function linesOf(isReadable) {
    const lines = [];
    const log = new NodeLog(() => 'north', { write: (line) => lines.push(line) }, isReadable);
    log.warn({ event: 'damage', store: HOSTILE }, `100%s ${HOSTILE}`);
    return lines;
  }

  it('is a line of JSON for each event, free of control characters', () => {
    const [line] = linesOf(false);
    assert.match(line, /^[ -~]+\n$/);
    const { time, ...rest } = JSON.parse(line);
    assert.equal(new Date(time).toISOString(), time);
    assert.deepEqual(rest, {
      level: 'warn',
      node: 'north',
      event: 'damage',
      store: HOSTILE,
      message: `100%s ${HOSTILE}`,
    });
  });

  it('is plain at a terminal', () => {
    assert.match(linesOf(true)[0], /^\S+Z warn north: 100%s a\\nb\\u001b\[2J\\u009b\\u202e\n$/);
  });
});

describe("a log's destination", () => {
  const LINES = Array.from({ length: 200 }, (_, number) => `${number} `.padEnd(4999, '.') + '\n');
  function openPipe() {
    const path = join(temporaryFolder(), 'pipe');
    execFileSync('mkfifo', [path]);
    const reader = openSync(path, constants.O_RDWR | constants.O_NONBLOCK);
    return [reader, openSync(path, constants.O_WRONLY | constants.O_NONBLOCK)];
  }
  function flood(descriptor) {
    const destination = new LogDestination(descriptor);
    for (const line of LINES) destination.write(line);
    assert.ok(destination.droppedLines > 0);
    return destination;
  }

  it('drops whole lines while nobody reads, and sends the rest once somebody does', async () => {
    const [reader, writer] = openPipe();
    const kept = LINES.slice(0, -flood(writer).droppedLines).join('');
    const received = Buffer.alloc(kept.length);
    let filled = 0;
    await until(() => {
      try {
        filled += readSync(reader, received, filled, kept.length - filled);
      } catch (error) {
        assert.equal(error.code, 'EAGAIN');
      }
      return filled === kept.length;
    });
    assert.equal(received.toString(), kept);
    [reader, writer].forEach((descriptor) => closeSync(descriptor));
  });

  it('may be closed', () => {
    const [reader, writer] = openPipe();
    closeSync(reader);
    flood(writer);
    closeSync(writer);
  });

  (existsSync('/dev/full') ? it : it.skip)('may be a full disk (needs /dev/full)', () => {
    const descriptor = openSync('/dev/full', 'w');
    flood(descriptor);
    closeSync(descriptor);
  });
});

describe('the watch on peers', () => {
  function watch(expectsAll, ...spells) {
    const said = [];
    const note = ({ event, peer }) => said.push(`${event} ${peer}`);
    const peers = new PeerWatch(expectsAll, { info: note, warn: note });
    for (const [looks, linked] of spells) {
      const links = linked.map((member) => cluster.members[member].key);
      for (let look = 0; look < looks; look++) peers.look(cluster.members.slice(1), links);
    }
    return said;
  }

  it('says nothing of short gaps, however many', () => {
    assert.deepEqual(watch(true, [5, []], [1, [1, 2, 3]], [5, [1]], [1, [1, 2, 3]]), []);
  });

  it('warns once for each long gap, and says when it is over', () => {
    assert.deepEqual(watch(true, [100, [1, 2]], [9, [1, 2, 3]], [6, [1, 2]]), [
      'peer-unreachable node3',
      'peer-back node3',
      'peer-unreachable node3',
    ]);
  });

  it('misses a peer that is not expected only after seeing it', () => {
    assert.deepEqual(watch(false, [100, []], [1, [2]], [6, []]), ['peer-unreachable node2']);
  });
});
