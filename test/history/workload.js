// Runs random transactions through the public SDK and records them. It has no clock, timer or
// randomness of its own, so a simulation that calls it stays repeatable.

import { VeridurError } from '../../dist/client/protocol/errors.js';
import { Choices, readSeveral, update } from './programs.js';
import { Recorder } from './recorder.js';

/** Only one of these codes leaves the outcome open. The checker holds the SDK to the others. */
const OUTCOME_OF_CODE = new Map([
  ['CONFLICT', 'conflict'],
  ['UNAVAILABLE', 'aborted'],
  ['BAD_PROOF', 'aborted'],
  ['PRUNED', 'aborted'],
  ['OUTCOME_UNKNOWN', 'unknown'],
]);

/**
 * Resolves to 'committed' or to the code of the error that ended the transaction. A client runs one
 * at a time.
 */
export async function runTransaction({
  db,
  client,
  history,
  random,
  keyCount = 3,
  valueBytes,
  choices = new Choices(random, keyCount),
}) {
  const reading = (recorder) => readSeveral(recorder, choices);
  const updating = (recorder) => update(recorder, choices);

  if (choices.chance(0.3)) {
    return runReadOnly({ db, client, history, isStrict: choices.chance(0.4) }, reading);
  }
  const context = { db, client, history, valueBytes, isStrict: choices.chance(0.1) };
  if (choices.chance(0.3)) return runWithRetries(context, updating);
  // Another transaction follows a voluntary abort, so that 'committed' always means that one did.
  if (choices.chance(0.1)) {
    const result = await runManually(context, updating, 'aborted');
    if (result !== 'aborted') return result;
  }
  return runManually(context, updating, 'committed');
}

/** A strict read of every list and set. Without it, nothing would show the fate of the last writes. */
export async function readEverything({ db, client, history }) {
  const operations = history.transactions.flatMap((transaction) => transaction.operations);
  const lists = operations.filter(({ type }) => type === 'append').map(({ key }) => key);
  return runReadOnly({ db, client, history, isStrict: true }, async (recorder) => {
    await recorder.readAll('list/', lists);
    await recorder.scan('set/');
  });
}

export async function runReadOnly({ db, client, history, isStrict }, program) {
  let record;
  try {
    await db.read((tx) => {
      // With several partitions, a read that cannot move to a global snapshot starts again.
      if (record !== undefined) history.end(record, 'conflict');
      record = history.begin({ client, isStrict });
      return program(new Recorder(tx, record));
    }, optionsFor(isStrict));
  } catch (error) {
    return endInError(history, record, error);
  }
  history.end(record, 'committed');
  return 'committed';
}

async function runManually({ db, client, history, isStrict, valueBytes }, program, intended) {
  const record = history.begin({ client, isStrict });
  const tx = db.begin(optionsFor(isStrict));
  try {
    await program(new Recorder(tx, record, valueBytes));
    if (intended === 'committed') await tx.commit();
    else tx.abort();
  } catch (error) {
    return endInError(history, record, error);
  }
  history.end(record, intended);
  return intended;
}

async function runWithRetries({ db, client, history, isStrict, valueBytes }, program) {
  let record;
  try {
    await db.transact((tx) => {
      // By running the callback again the SDK claims a conflict. If the attempt did commit, its
      // writes will show as an aborted read.
      if (record !== undefined) history.end(record, 'conflict');
      record = history.begin({ client, isStrict });
      return program(new Recorder(tx, record, valueBytes));
    }, optionsFor(isStrict));
  } catch (error) {
    return endInError(history, record, error);
  }
  history.end(record, 'committed');
  return 'committed';
}

function optionsFor(isStrict) {
  return { freshness: isStrict ? 'strict' : 'monotonic' };
}

function endInError(history, record, error) {
  if (!(error instanceof VeridurError && OUTCOME_OF_CODE.has(error.code))) throw error;
  history.end(record, OUTCOME_OF_CODE.get(error.code));
  return error.code;
}
