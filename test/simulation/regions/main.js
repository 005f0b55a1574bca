// npm run simulate:regions

import { Command, InvalidArgumentError, Option } from 'commander';
import { DEPLOYMENTS } from './deployment.js';
import { CLASSES, measure, percentileMs } from './measure.js';
import { MIXES } from './social-network.js';

const RISE_MAX = 0.2;

function multipleOf(step) {
  return (text) => {
    if (/^[1-9]\d{0,8}$/.test(text) && Number(text) % step === 0) return Number(text);
    throw new InvalidArgumentError(`Give a whole number such as ${step} or ${2 * step}.`);
  };
}

const someOf = (flags, what, choices) =>
  new Option(flags, what).choices(Object.keys(choices)).default(Object.keys(choices));

const { deployments, mixes, preferredLeader, ...options } = new Command(
  'npm run simulate:regions --',
)
  .option('--seed <N>', 'the seed', multipleOf(1), 1)
  .option('--seconds <N>', 'how long to measure, in simulated time', multipleOf(1), 40)
  .option('--users <N>', 'users in each region', multipleOf(10), 3000)
  .option('--per-second <N>', 'transactions a second in each region', multipleOf(1), 100)
  .addOption(someOf('--deployments <names...>', 'where the members are', DEPLOYMENTS))
  .addOption(someOf('--mixes <names...>', 'how many transactions are global', MIXES))
  .option('--no-preferred-leader', 'leave each partition to its first member, which is abroad')
  .parse()
  .opts();

const printRow = (cells) => console.log(`| ${cells.join(' | ')} |`);
const names = Object.keys(CLASSES);

console.log('Median / 99th percentile in ms (transactions)\n');
printRow(['deployment', 'mix', 'global', ...names]);
const rises = [];
for (const deployment of deployments) {
  const runs = {};
  for (const mix of mixes) {
    const settings = { ...options, deployment, mix, prefersHome: preferredLeader };
    const { samples } = await measure(settings);
    const cells = names.map((name) => {
      const { length } = samples.filter(CLASSES[name]);
      const figures = [50, 99].map((percent) => percentileMs(samples, name, percent)?.toFixed(1));
      return length === 0 ? '' : `${figures.join(' / ')} (${length})`;
    });
    const share = samples.filter(({ isGlobal }) => isGlobal).length / samples.length;
    printRow([deployment, mix, `${(100 * share).toFixed(1)}%`, ...cells]);
    runs[mix] = samples;
  }
  for (const name of runs['0%'] && runs['10%'] ? names.slice(0, 3) : []) {
    const rise = percentileMs(runs['10%'], name, 99) / percentileMs(runs['0%'], name, 99) - 1;
    rises.push({ deployment, name, rise });
  }
}
if (rises.length > 0) console.log('\nChange in the 99th percentile from 0% to 10% global:');
for (const { deployment, name, rise } of rises)
  console.log(`  ${deployment}, ${name}: ${rise < 0 ? '' : '+'}${(100 * rise).toFixed(1)}%`);
process.exitCode = rises.every(({ rise }) => rise <= RISE_MAX) ? 0 : 1;
