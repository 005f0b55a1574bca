// npm run simulate -- --seed 1 --runs 10000

import { fork } from 'node:child_process';
import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { Command, InvalidArgumentError } from 'commander';
import { Counters } from './counters.js';
import { replayCommand, simulate } from './simulate.js';

function wholeNumber(lowest) {
  return (text) => {
    if (/^\d{1,15}$/.test(text) && Number(text) >= lowest) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${lowest} up.`);
  };
}

const options = new Command('npm run simulate --')
  .option('--seed <N>', 'the first seed', wholeNumber(0), 1)
  .option('--runs <N>', 'how many seeds, counting up from the first', wholeNumber(1), 1000)
  .option('--jobs <N>', 'how many processes', wholeNumber(1), availableParallelism())
  .option('--partitions', 'give every seed 2 to 4 partitions; by default one in four has')
  .option('--no-partitions', 'give every seed one partition')
  .option('--until <pattern>', 'start no more seeds once a violation has matched')
  .option('--trace', 'print every fault and every message between nodes')
  .parse()
  .opts();

const isSplit = (seed) => options.partitions ?? seed % 4 === 0;

/** Each job is a process that takes one seed after another. */
function runInJobs(seeds, jobs, onResult) {
  const runJob = () =>
    new Promise((resolve) => {
      const child = fork(fileURLToPath(new URL('job.js', import.meta.url)));
      let seed;
      const next = () =>
        (seed = seeds.next().value) === undefined
          ? child.disconnect()
          : child.send({ seed, isSplit: isSplit(seed) });
      child.on('message', (result) => {
        onResult(result);
        next();
      });
      child.on('exit', () => {
        if (seed === undefined) return resolve();
        onResult({ seed, violations: ['the run ended its process'], counts: {} });
        resolve(runJob());
      });
      next();
    });
  return Promise.all(Array.from({ length: jobs }, runJob));
}

const totals = new Counters();
let [passed, failed, isFound] = [0, 0, false];
function onResult({ seed, violations, counts }) {
  for (const name of Object.keys(counts)) totals.add(name);
  if (violations.length === 0) passed++;
  else {
    failed++;
    isFound ||= options.until !== undefined && new RegExp(options.until).test(violations[0]);
    console.log(
      `seed ${seed}: ${violations.slice(0, 3).join('\n  then: ')}\n  replay it with: ${replayCommand(seed, isSplit(seed))}`,
    );
  }
  if ((passed + failed) % 1000 === 0) console.error(`${passed + failed} of ${options.runs}`);
}

const seeds = (function* () {
  for (let run = 0; run < options.runs && !isFound; run++) yield options.seed + run;
})();
const jobs = options.trace ? 1 : Math.min(options.jobs, options.runs);
const startMs = performance.now();
if (options.trace)
  for (const seed of seeds)
    onResult(await simulate(seed, { isSplit: isSplit(seed), print: console.log }));
else await runInJobs(seeds, jobs, onResult);

console.log('\nRuns in which each thing happened:');
for (const [name, runs] of Object.entries(totals.counts).sort())
  console.log(`${String(runs).padStart(8)}  ${name}`);
const perMinute = (60_000 * (passed + failed)) / (performance.now() - startMs) / jobs;
console.log(`\n${Math.round(perMinute)} seeds a minute in each of ${jobs} processes`);
console.log(`${passed} passed, ${failed} failed`);
process.exitCode = failed === 0 ? 0 : 1;
