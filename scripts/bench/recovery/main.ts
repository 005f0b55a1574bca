/** `npm run bench:recovery`. Exits 0 if every goal is met and the data is right afterwards. */

import { Option } from 'commander';
import { reportFailure } from '../../temporary/exit-status.js';
import { Resources } from '../../temporary/resources.js';
import { scriptCommand, wholeBetween } from '../options.js';
import { describeMachine, verdict } from '../format.js';
import { measureFailover } from './failover.js';
import type { Finding } from '../finding.js';
import { measureFrozenPeer } from './frozen-peer.js';
import { loadLargeState, measureJoin, measureRestart } from './large-state.js';

const PARTS = ['failover', 'restart', 'join', 'frozen'] as const;

interface Options {
  readonly only?: readonly (typeof PARTS)[number][];
  readonly repeats: number;
  readonly keys: number;
  readonly megabytes: number;
}

function parseOptions(argv: readonly string[]): Options {
  return scriptCommand('bench:recovery')
    .description('Measures how a four-node cluster gets over dead, empty and frozen nodes.')
    .addOption(new Option('--only <parts...>', 'run only these parts').choices(PARTS))
    .option('--repeats <count>', 'of each failover, and of the restart', wholeBetween(1, 100), 3)
    .option('--keys <count>', 'for the restart and the join', wholeBetween(1, 1e8), 1_000_000)
    .option('--megabytes <count>', 'written while a node is frozen', wholeBetween(1, 1e5), 1000)
    .parse(argv)
    .opts<Options>();
}

async function benchmark({ only = PARTS, repeats, keys, megabytes }: Options): Promise<number> {
  const failed: Finding[] = [];
  async function print(findings: AsyncIterable<Finding>): Promise<void> {
    for await (const finding of findings) {
      console.log(`${verdict(finding.holds)} ${finding.text}`);
      if (finding.holds === false) failed.push(finding);
    }
  }

  console.log(describeMachine());
  if (only.includes('failover')) await print(measureFailover(repeats));
  if (only.includes('restart') || only.includes('join')) {
    await Resources.during(async (resources) => {
      const state = await loadLargeState(resources, keys);
      if (only.includes('restart')) await print(measureRestart(state, repeats));
      if (only.includes('join')) await print(measureJoin(state));
    });
  }
  if (only.includes('frozen'))
    await Resources.during((resources) => print(measureFrozenPeer(resources, megabytes)));
  return failed.length === 0 ? 0 : 1;
}

process.exitCode = await benchmark(parseOptions(process.argv)).catch((error: unknown) =>
  reportFailure('bench:recovery', error),
);
