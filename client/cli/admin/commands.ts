import type { Command } from 'commander';
import { addAdminsCommand } from './admins.js';
import { addMemberCommand } from './members.js';
import { addProposalsCommand } from './proposals.js';
import { addRightsCommands } from './rights.js';

/** In the order of the help. */
export function addAdministrationCommands(program: Command): void {
  addRightsCommands(program);
  addAdminsCommand(program);
  addMemberCommand(program);
  addProposalsCommand(program);
}
