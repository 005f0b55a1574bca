/** The size of a proof by the tree in a large state, and beside it that of a proof by the log. */

import { encodeKey } from '../../../client/encoding.js';
import { ReadReply } from '../../../client/protocol/generated/wire.js';
import { verifySnapshot } from '../../../client/protocol/header.js';
import { verifyKeys } from '../../../client/protocol/read-proof.js';
import { demand } from '../../../crypto/assert.js';
import { toBytes } from '../../../crypto/bytes.js';
import type { Resources } from '../../temporary/resources.js';
import { Draws } from '../workloads/draws.js';
import type { Finding } from '../finding.js';
import { type LargeState, loadLargeState } from '../recovery/large-state.js';
import type { Options } from '../options.js';
import { keyOf } from '../rows.js';
import { formatNumber } from '../format.js';
import { connectThroughRelay } from '../relay.js';

const PROOF_BYTES_MAX = 1500;
const SAMPLES = 1000;
const AGES_IN_BLOCKS = [0, 10, 100, 1000];
/** A read now and then comes with other traffic, such as a ping. The least of these has none. */
const READS = 3;

export async function* measureProofs(
  resources: Resources,
  { keys = 1_000_000 }: Options,
): AsyncGenerator<Finding> {
  const state = await loadLargeState(resources, keys);
  yield await largestProof(state);
  yield* proofsByAge(resources, state);
}

async function largestProof({ probe, rows }: LargeState): Promise<Finding> {
  const draws = new Draws();
  let largest = 0;
  for (let sample = 0; sample < SAMPLES; sample++) {
    const key = encodeKey(keyOf(draws.below(rows.count)));
    const { read } = await probe.ask('node0', {
      read: { height: rows.height, exact: false, keys: [toBytes(key)], byLog: false },
    });
    demand(read?.snapshot !== undefined, 'a read came without its header');
    const [row] = verifyKeys(verifySnapshot(probe.cluster, read.snapshot), [key], read);
    demand(row !== undefined, 'a row that was loaded is absent');
    largest = Math.max(largest, ReadReply.encode(read).length);
  }
  return {
    holds: largest < PROOF_BYTES_MAX,
    text: `one key's proof among ${formatNumber(rows.count)}, with its value, header and signatures: at most ${formatNumber(largest)} bytes, against a goal of ${formatNumber(PROOF_BYTES_MAX)}`,
  };
}

async function* proofsByAge(resources: Resources, state: LargeState): AsyncGenerator<Finding> {
  const { rows } = state;
  const { db, relay } = await connectThroughRelay(resources, state);
  const [key, value] = [keyOf(0), 'written again'];
  const { height } = await db.put(key, value);

  for (const age of AGES_IN_BLOCKS) {
    while (rows.height < height + age && age > 0) await rows.append(db, 1);
    const bytes = { tree: Infinity, log: Infinity };
    let isRight = true;
    for (const proof of ['tree', 'log'] as const) {
      for (let read = 0; read < READS; read++) {
        const before = relay.answerBytes;
        isRight &&= (await db.get(key, { proof })) === value;
        // Nothing came if another node was quicker.
        bytes[proof] = Math.min(bytes[proof], relay.answerBytes - before || Infinity);
      }
    }
    yield {
      holds: isRight,
      text: `bytes received for a key written ${formatNumber(age)} blocks ago: ${formatNumber(bytes.tree)} by the tree, ${formatNumber(bytes.log)} by the log`,
    };
  }
}
