import assert from 'node:assert/strict';
import { readFileSync, readdirSync } from 'node:fs';
import fc from 'fast-check';
import { Key, stateKeys } from '../../dist/node/storage/keys.js';
import { checkProperty } from '../support/properties.js';
import { archiveTargets } from './decoders/archive-targets.js';
import { MESSAGES, broadcastTargets } from './decoders/broadcast-targets.js';
import { REQUESTS, connectionTargets } from './decoders/connection-targets.js';
import { evidenceTargets } from './decoders/evidence-targets.js';
import { weightOf } from './decoders/expectations.js';
import { OPERATIONS, governanceTargets } from './decoders/governance-targets.js';
import { spoiled } from './decoders/mutations.js';
import { partitionTargets } from './decoders/partition-targets.js';
import { proofTargets } from './decoders/proof-targets.js';
import { protocolTargets } from './decoders/protocol-targets.js';
import { replicaTargets } from './decoders/replica-targets.js';
import { storageTargets } from './decoders/storage-targets.js';
import { textTargets } from './decoders/text-targets.js';

const ROOT = new URL('../../', import.meta.url);
const TARGETS = [
  ...archiveTargets,
  ...broadcastTargets,
  ...protocolTargets,
  ...partitionTargets,
  ...proofTargets,
  ...connectionTargets,
  ...evidenceTargets,
  ...governanceTargets,
  ...replicaTargets,
  ...storageTargets,
  ...textTargets,
];
/** For each sample. */
const RUNS = 50;
/** The densest input is an empty payload: two bytes, for which a batch keeps a hash. */
const WEIGHT_PER_BYTE_MAX = 32;
const WEIGHT_OF_NOTHING_MAX = 256;

/** Returns whether the bytes were accepted. */
async function judge(target, bytes, genuine) {
  let result;
  try {
    result = await target.open(bytes);
  } catch (error) {
    if (target.isRejection(error)) return false;
    throw error;
  }
  target.check(result, { genuine, bytes, open: target.open });
  if (!target.isUnweighed) {
    assert.ok(weightOf(result) <= WEIGHT_OF_NOTHING_MAX + WEIGHT_PER_BYTE_MAX * bytes.length);
  }
  return true;
}

describe('arbitrary and mutated bytes are rejected cleanly, or are sound', () => {
  for (const target of TARGETS) {
    it(`as ${target.name}`, async () => {
      let rejected = 0;
      for (const sample of target.samples) {
        const genuine = await target.open(sample);
        assert.ok(await judge(target, sample, genuine));
        const property = fc.asyncProperty(spoiled(sample, target.samples), async (bytes) => {
          if (!(await judge(target, bytes, genuine))) rejected++;
        });
        await checkProperty(property, target.runs ?? RUNS);
      }
      assert.ok(rejected > 0, 'the bytes never reached the decoder');
    });
  }
});

describe('those properties', () => {
  const read = (path) => readFileSync(new URL(path, ROOT), 'utf8');

  it('cover every exported function that decodes, verifies or parses', async () => {
    const covered = new Set(TARGETS.flatMap(({ covers }) => covers));
    const found = new Set();
    const uncovered = [];
    // The benchmark is not shipped, and reads only its own options.
    const sources = ['crypto', 'bft-broadcast', 'client', 'node', 'scripts']
      .flatMap((folder) =>
        readdirSync(new URL(folder, ROOT), { recursive: true }).map((name) => `${folder}/${name}`),
      )
      .filter((path) => path.endsWith('.ts') && !/generated|scripts.bench/.test(path));
    for (const path of sources) {
      const exported = /^export (?:async )?(?:function\*?|const) ((?:decode|verify|parse)\w*)/gm;
      for (const [, name] of read(path).matchAll(exported)) {
        const module = await import(new URL(`dist/${path.replace(/ts$/, 'js')}`, ROOT));
        found.add(name);
        if (!covered.has(module[name])) uncovered.push(`${path}: ${name}`);
      }
    }
    assert.ok(found.has('decodeMessage'), 'the search for exports is broken');
    assert.deepEqual(uncovered, [], 'add a target for each in test/adversarial/decoders/');
  });

  it('cover every type of message between members', () => {
    const [envelope] = /message Envelope \{[^}]*/.exec(read('bft-broadcast/broadcast.proto'));
    const kinds = [...envelope.matchAll(/^ +(?:[A-Z]\w+|optional bytes) (\w+) =/gm)].map(
      ([, name]) => name.replace(/_(.)/g, (_, letter) => letter.toUpperCase()),
    );
    assert.deepEqual(MESSAGES.map(({ type }) => type).sort(), kinds.sort());
  });

  it('cover every kind of request, operation and admin action', () => {
    const fieldsOf = (path, message) => {
      const [body] = new RegExp(`message ${message} \\{[^}]*`).exec(read(path));
      return [...body.matchAll(/^ +\w[\w ]* (\w+) = \d/gm)].map(([, name]) =>
        name.replace(/_(.)/g, (_, letter) => letter.toUpperCase()),
      );
    };
    const actions = OPERATIONS.flatMap(({ approve }) => approve ?? []);
    for (const [samples, path, message] of [
      [[...REQUESTS, { id: 1, partition: 0 }], 'client/protocol/wire.proto', 'Request'],
      [OPERATIONS, 'client/protocol/ledger.proto', 'Operation'],
      [actions, 'client/protocol/ledger.proto', 'AdminAction'],
    ])
      assert.deepEqual(new Set(samples.flatMap(Object.keys)), new Set(fieldsOf(path, message)));
  });

  it('cover every kind of stored record', () => {
    // A generation is only a prefix, and a life and a slice are compared without being decoded.
    const kinds = Object.keys({ ...Key, ...stateKeys(0) }).filter(
      (kind) => !['generation', 'lifeOf', 'slice'].includes(kind),
    );
    const covered = TARGETS.flatMap(({ kind }) => kind ?? []);
    assert.deepEqual(covered.sort(), kinds.sort());
  });
});
