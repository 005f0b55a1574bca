import { constants } from 'node:buffer';
import type { Command } from 'commander';
import { verifyFile } from '../../proofs/verify-file.js';
import { type Cluster, clusterAt } from '../../protocol/cluster.js';
import { invalidInput } from '../../protocol/errors.js';
import { clusterWithId } from '../../protocol/evidence-file.js';
import type { Roster } from '../../protocol/roster.js';
import type { Claims } from '../../types.js';
import { describeClaims } from '../claims.js';
import { type ClientOptions, addClientOptions } from '../options.js';
import { escapeControls, jsonLine, print, warn } from '../output.js';
import { readInput } from '../read-input.js';
import { knownChangesOf } from '../with-database.js';

export function addVerifyCommand(program: Command): void {
  const command = program
    .command('verify')
    .description('check a receipt, proof or evidence, with the cluster file alone: no node, no key')
    .argument('<FILE>', '"-" is standard input');
  addClientOptions(command).action(verify);
}

async function verify(path: string, options: ClientOptions): Promise<void> {
  // The changes of members in the file are not remembered: retired keys could have made them up.
  const { cluster } = knownChangesOf(options);
  const source = path === '-' ? 'standard input' : path;
  const bytes = await readInput(path === '-' ? undefined : path, constants.MAX_STRING_LENGTH);
  if (bytes === undefined)
    throw invalidInput(`${source} is larger than any receipt, proof or evidence; check the path`);
  const claims = verifyFile(cluster, bytes, source);

  const handover = handoverSince(cluster, claims);
  if (handover !== undefined) {
    warn(
      `the members changed at height ${handover.base.height}, so this holds only if those before them have kept their keys safe`,
    );
  }
  const lines = (): string[] => describeClaims(claims).map((line) => `${escapeControls(line)}\n`);
  await print(options.json ? jsonLine(claims) : lines().join(''));
}

/** The members who took over from those that the claims rest on, if any are known to have. */
function handoverSince(cluster: Cluster, claims: Claims): Roster | undefined {
  // Members may vote for heights beyond their last block, so only the epoch dates a vote.
  if (claims.kind === 'evidence')
    return clusterWithId(cluster, claims.cluster)?.rosters.find(
      ({ group }) => group.epoch > claims.epoch,
    );
  if (claims.height === 0) return undefined;
  return clusterAt(cluster, claims.height)
    .rosters.slice(1)
    .find(({ base }) => base.height >= claims.height);
}
