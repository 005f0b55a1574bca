// Runs abstract-level's own suite against the cluster in VERIDUR_DIR, and prints TAP.
// Tape takes over its process, so this is a program of its own.

import { once } from 'node:events';
import suite from 'abstract-level/test/index.js';
import tape from 'tape';
import { connect } from 'veridur';
import { VeridurLevel } from 'veridur/level';

const db = await connect({ timeoutMs: 45_000 });
let opened = 0;

// The tests of one file share variables, and so run in turn. The files run side by side.
const harnesses = new Map();
const reports = [];
function test(...args) {
  const [, file] = /abstract-level.test.(\S+?):\d/.exec(new Error().stack);
  if (!harnesses.has(file)) {
    harnesses.set(file, tape.createHarness({ autoclose: true }));
    reports.push(reportOf(harnesses.get(file)));
  }
  return harnesses.get(file)(...args);
}

async function reportOf(harness) {
  let report = '';
  await once(
    harness.createStream().on('data', (line) => (report += line)),
    'close',
  );
  return report;
}

suite({
  test,
  factory: (options) => new VeridurLevel(db, { ...options, prefix: `suite-${opened++}/` }),
});
console.log((await Promise.all(reports)).join(''));
await db.close();
