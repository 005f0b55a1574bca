/** What the commands that approve an action share: their options, and how they say what came of it. */

import type { Command } from 'commander';
import { toHex } from '../../../crypto/bytes.js';
import { Administration, type Approval, type Governance } from '../../administration.js';
import type { Sessions } from '../../partitions/sessions.js';
import { VeridurError } from '../../protocol/errors.js';
import type { AdminAction } from '../../protocol/generated/ledger.js';
import { actionIdOf } from '../../protocol/governance.js';
import type { Commit } from '../../types.js';
import { type ClientOptions, addClientOptions } from '../options.js';
import { jsonLine, print, warn } from '../output.js';
import { withSessions } from '../with-database.js';
import { commandOf } from './wording.js';

const HEADLINES = {
  done: 'in effect',
  unchanged: 'nothing to change',
  'waiting-for-admins': 'not in effect yet',
  'waiting-for-members': 'not in effect yet',
  overridden: 'not in effect',
  withdrawn: 'approval withdrawn',
};

export interface ApprovalOptions extends ClientOptions {
  withdraw?: boolean;
}

export interface Result {
  readonly state: keyof typeof HEADLINES;
  readonly approvalsLacking?: number;
  /** Lines for people. */
  readonly details?: readonly string[];
}

/** For the kinds of action that need more than the approval itself. */
export interface Steps {
  /** Throws if the action is a mistake that the nodes would not refuse. */
  readonly before?: (sessions: Sessions) => Promise<void>;
  /** Runs once no more approvals are needed. */
  readonly after?: (sessions: Sessions, state: 'done' | 'unchanged') => Promise<Result>;
}

export function addApprovalOptions(command: Command): Command {
  return addClientOptions(command.option('--withdraw', 'take back your approval of this command'));
}

export function runApproval(
  action: AdminAction,
  options: ApprovalOptions,
  steps: Steps = {},
): Promise<void> {
  return withSessions(options, (sessions) => approveWith(sessions, action, options, steps));
}

export async function approveWith(
  sessions: Sessions,
  action: AdminAction,
  options: ApprovalOptions,
  { before, after }: Steps,
): Promise<void> {
  const administration = new Administration(sessions);
  if (options.withdraw) {
    const commit = await administration.withdraw(action);
    return print(format(action, commit, resultOfWithdrawal(commit), options));
  }
  await before?.(sessions);
  const approval = await administration.approve(action);
  const { state } = approval;
  const result =
    state === 'waiting' ? waiting(approval) : ((await after?.(sessions, state)) ?? { state });
  return print(format(action, approval, result, options));
}

/** For a look after a commit, whose failure must not pass for the commit's. */
export async function governanceIfReadable(
  sessions: Sessions,
  partition = 0,
): Promise<Governance | undefined> {
  try {
    return await new Administration(sessions).governance(false, partition);
  } catch (error) {
    if (!(error instanceof VeridurError)) throw error;
    // An admin may just have removed itself.
    if (error.code !== 'UNAUTHORIZED') warn(`the approval is committed, but ${error.message}`);
    return undefined;
  }
}

function waiting({ approvalsLacking }: Approval): Result {
  const who = approvalsLacking === 1 ? '1 more admin' : `${approvalsLacking} more admins`;
  const details = [`waits for ${who} to run the same command; see "veridur proposals"`];
  return { state: 'waiting-for-admins', approvalsLacking, details };
}

function resultOfWithdrawal({ version }: Commit): Result {
  if (version !== null) return { state: 'withdrawn' };
  const detail =
    'you have no open approval of this; an action that is in effect needs its opposite';
  return { state: 'unchanged', details: [detail] };
}

function format(
  action: AdminAction,
  { id, height, cursor }: Commit,
  { state, approvalsLacking = 0, details = [] }: Result,
  { json }: ApprovalOptions,
): string {
  const command = commandOf(action);
  if (!json) return `${[`${HEADLINES[state]}: ${command}`, ...details].join('\n  ')}\n`;
  const proposal = toHex(actionIdOf(action));
  return jsonLine({ state, command, proposal, approvalsLacking, id, height, cursor });
}
