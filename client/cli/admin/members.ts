/** `veridur member`: changes the nodes, and says which they are. */

import type { Command } from 'commander';
import { toHex } from '../../../crypto/bytes.js';
import { quorumCount } from '../../../crypto/certificate.js';
import { surveyNodes } from '../../cluster/status.js';
import { formatAddress } from '../../protocol/address.js';
import type { Cluster } from '../../protocol/cluster.js';
import { type ClientOptions, addClientOptions } from '../options.js';
import { jsonLine, print, warn } from '../output.js';
import { explainNoneUp } from '../status-report.js';
import { type Column, printTable } from '../table.js';
import { withSession } from '../with-database.js';
import { membersChange } from './actions.js';
import { type ApprovalOptions, addApprovalOptions, runApproval } from './approval.js';
import { awaitChange, checkChange, describeMembers } from './member-change.js';
import { writeMemberFile } from './member-file.js';

const CHANGES = [
  ['add', '<NAME=PUBKEY@HOST:PORT...>', 'approve new members'],
  ['remove', '<NAME...>', 'approve removing members'],
  ['replace', '<NAME=PUBKEY[@HOST:PORT]...>', 'approve a new key or address for members'],
] as const;

const SURVEY_PAUSE_MS = 100;

const COLUMNS: readonly Column<Record<'name' | 'publicKey' | 'address', string>>[] = [
  { heading: 'NODE', cellOf: ({ name }) => name },
  { heading: 'PUBKEY', cellOf: ({ publicKey }) => publicKey },
  { heading: 'ADDRESS', cellOf: ({ address }) => address },
];

export function addMemberCommand(program: Command): void {
  const member = program.command('member').description('change or list the nodes');
  for (const [kind, argument, description] of CHANGES) {
    const command = member.command(kind).description(description).argument(argument);
    addApprovalOptions(command).action((texts: string[], options: ApprovalOptions) => {
      const change = membersChange(kind, texts);
      return runApproval({ members: change }, options, {
        before: (session) => checkChange(session, change),
        after: (session, state) => awaitChange(session, change, state),
      });
    });
  }
  addClientOptions(member.command('list').description('show the members')).action(listMembers);
  const file = member
    .command('file')
    .description("write a cluster file that leads to today's members")
    .argument('<FILE>', "a new file, or one of this cluster's to bring up to date");
  addClientOptions(file).action(writeFile);
}

async function listMembers(options: ClientOptions): Promise<void> {
  const { members } = await newestCluster(options);
  const rows = members.map(({ name, key, address }) => ({
    name,
    publicKey: toHex(key),
    address: formatAddress(address),
  }));
  await (options.json ? print(rows.map(jsonLine).join('')) : printTable(COLUMNS, rows));
}

async function writeFile(file: string, options: ClientOptions): Promise<void> {
  const { id, members, changes } = writeMemberFile(file, await newestCluster(options));
  const names = members.map(({ name }) => name);
  await print(
    options.json
      ? jsonLine({ file, clusterId: toHex(id), members: names, changes: changes.length })
      : `wrote ${file}: ${describeMembers(members)}\n`,
  );
}

/** Changes of members prove themselves, and nodes tell them to any key. */
function newestCluster(options: ClientOptions): Promise<Cluster> {
  return withSession(options, async (session) => {
    const deadlineMs = session.deadlineMs();
    for (let mayYetAnswer = false; ;) {
      const nodes = await surveyNodes(session);
      const upCount = nodes.filter(({ up }) => up).length;
      if (upCount >= quorumCount(nodes.length)) return session.cluster;
      // One survey is brief, and nodes are at their busiest just after a change. One that stays
      // silent is hung up on, and then counts as unreachable.
      mayYetAnswer ||= nodes.some(({ problem }) => problem === 'silent');
      if (mayYetAnswer && session.ports.clock.monotonicMs() < deadlineMs) {
        await session.pause(SURVEY_PAUSE_MS);
        continue;
      }
      if (upCount === 0) throw explainNoneUp(nodes);
      warn(`only ${upCount} of ${nodes.length} members answered, so a later change may be missing`);
      return session.cluster;
    }
  });
}
