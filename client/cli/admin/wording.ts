/** From an action back to the command that approves it, which is safe to paste into a shell. */

import { isUtf8 } from 'node:buffer';
import { type Bytes, toByteString, toHex } from '../../../crypto/bytes.js';
import type {
  AdminAction,
  AdminsChange,
  MembersChange,
  RightsChange,
  RosterEntryBody,
} from '../../protocol/generated/ledger.js';
import { listOf } from '../../protocol/partitions/splits.js';
import { Right } from '../../protocol/rights.js';

const NEEDS_NO_QUOTES = /^[\w@%+:,./-][\w@%+=:,./-]*$/;
const VISIBLE = /^[\p{L}\p{M}\p{N}\p{P}\p{S} ]*$/u;

/** Without the leading "veridur". */
export function commandOf({ grant, revoke, admins, members }: AdminAction): string {
  const commands = [
    ...(grant ? [rightsCommand('grant', grant)] : []),
    ...(revoke ? [rightsCommand('revoke', revoke)] : []),
    ...(admins ? adminsCommands(admins) : []),
    ...(members ? membersCommands(members) : []),
  ];
  // Another program may have put several in one action, or none.
  return commands.map((words) => words.join(' ')).join(' with ') || 'nothing';
}

export function namesOfRights(rights: number): string[] {
  return Object.entries(Right).flatMap(([name, right]) => ((rights & right) === 0 ? [] : name));
}

/** One admin chooses these bytes and the others paste them, so none may hide or end the word. */
export function shellWord(bytes: Bytes): string {
  const text = Buffer.from(bytes).toString();
  if (NEEDS_NO_QUOTES.test(text)) return text;
  if (isUtf8(bytes) && VISIBLE.test(text)) return `'${text.replaceAll("'", "'\\''")}'`;
  const escaped = toByteString(bytes).replace(
    /[^\w./-]/g,
    (byte) => `\\x${byte.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );
  return `$'${escaped}'`;
}

function rightsCommand(verb: string, { key, rights, prefix }: RightsChange): string[] {
  const words = [verb, hexOf(key), namesOfRights(rights).join(',')];
  if (toByteString(prefix).startsWith('-')) words.push('--');
  return prefix.length === 0 ? words : [...words, shellWord(prefix)];
}

function adminsCommands({ add, remove, threshold }: AdminsChange): string[][] {
  const option = threshold === undefined ? [] : ['--threshold', String(threshold)];
  const commands = Object.entries({ add, remove }).flatMap(([verb, key]) =>
    key === undefined ? [] : [['admin', verb, hexOf(key), ...option]],
  );
  if (commands.length > 0 || threshold === undefined) return commands;
  return [['admin', 'threshold', String(threshold)]];
}

function membersCommands({ remove, replace, add, partitions }: MembersChange): string[][] {
  const options = listOf(partitions).flatMap((partition) => ['--partition', String(partition)]);
  const kinds = { remove, replace: replace.map(entryText), add: add.map(entryText) };
  return Object.entries(kinds)
    .filter(([, members]) => members.length > 0)
    .map(([verb, members]) => ['member', verb, ...members.map(shellWord), ...options]);
}

function entryText({ name, key, address }: RosterEntryBody): Bytes {
  const place = address.length === 0 ? '' : `@${toByteString(address)}`;
  return Buffer.from(`${toByteString(name)}=${hexOf(key)}${place}`, 'latin1');
}

function hexOf(key: Bytes): string {
  return toHex(toByteString(key));
}
