import assert from 'node:assert/strict';
import { SALT_BYTES } from '../../../../dist/client/protocol/digest.js';
import { LetterRecord } from '../../../../dist/client/protocol/generated/records.js';
import { VERDICTS } from '../../../../dist/client/protocol/outcome.js';
import { letterKeys } from '../../../../dist/client/protocol/partitions/mail.js';
import { toByteString } from '../../../../dist/crypto/bytes.js';
import { TreeEditor } from '../../../../dist/crypto/tree/editor.js';
import { StateTree } from '../../../../dist/crypto/tree/state-tree.js';
import { answerRead } from '../../../../dist/node/ledger/answer-read.js';
import { createWrite } from '../../../../dist/node/ledger/writes.js';
import { forgeHeader } from '../../../../dist/scripts/byzantine/forgery.js';
import { villainOf } from '../../adversaries/index.js';

const [FOR, AGAINST] = ['committed', 'staleRead'].map((verdict) => VERDICTS.indexOf(verdict));

function reversed(salted) {
  const letter = LetterRecord.decode(salted.subarray(SALT_BYTES));
  for (const vote of letter.votes) vote.verdict = vote.verdict === FOR ? AGAINST : FOR;
  return Buffer.concat([salted.subarray(0, SALT_BYTES), LetterRecord.encode(letter)]);
}

/**
 * The letters with every vote reversed: under the true proof, or in a state that the sender's faulty
 * members have made up and signed.
 */
export function forgeLetters(sender, to, first, genuine) {
  const values = genuine.values.map(reversed);
  const [member] = Object.keys(sender.plan.faulty).map(Number);
  if (member === undefined || sender.random.chance(0.3)) return { ...genuine, values };

  const keys = letterKeys(sender.cluster, to, first, values.length);
  const editor = new TreeEditor(new StateTree(undefined, () => assert.fail('it has no pages')));
  keys.forEach((key, index) => editor.put(createWrite(key, 1, toByteString(values[index]))));
  const state = editor.seal();
  const request = { keys: keys.map((key) => Buffer.from(key, 'latin1')) };
  return {
    ...answerRead(state, request, ({ key }) => values[keys.indexOf(key)]),
    snapshot: forgeHeader(villainOf(sender, member), genuine.snapshot, {
      stateRoot: state.rootHash,
    }),
  };
}
