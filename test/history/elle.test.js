import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describeWithData } from '../support/shared-data.js';
import { append, historyOf, kindsIn, read } from './fixtures.js';
import { History } from './history.js';

const OUTCOMES = { ok: 'committed', fail: 'aborted', info: 'unknown' };

/** Elle has results only for the reads of transactions that committed. */
function operationsOf({ type, value }) {
  return value.flatMap(([action, key, argument]) => {
    if (action === 'append') return [append(key, argument)];
    return type === 'ok' ? [read(key, ...(argument ?? []))] : [];
  });
}

/** If every transaction is strict, the checker demands strict serializability. */
function inRealTime(events) {
  const history = new History();
  const running = new Map();
  for (const event of events) {
    const client = event.process;
    if (event.type === 'invoke') {
      running.set(client, history.begin({ client, isStrict: true }));
    } else {
      running.get(client).operations.push(...operationsOf(event));
      history.end(running.get(client), OUTCOMES[event.type]);
    }
  }
  return history;
}

/** If all overlap and none share a client, it demands serializability alone. */
function allAtOnce(events) {
  const endings = events.filter(({ type }) => type !== 'invoke');
  return historyOf(
    endings.map((event) => ({ operations: operationsOf(event), outcome: OUTCOMES[event.type] })),
  );
}

describeWithData('elle', 'the history checker, on sample histories from Elle', (folder) => {
  const load = (file) => JSON.parse(readFileSync(join(folder, file), 'utf8'));

  for (const { file, serializable, strictSerializable } of load('verdicts.json')) {
    it(file, () => {
      const events = load(file);
      assert.deepEqual(
        {
          serializable: kindsIn(allAtOnce(events)).length === 0,
          strictSerializable: kindsIn(inRealTime(events)).length === 0,
        },
        { serializable, strictSerializable },
      );
    });
  }
});
