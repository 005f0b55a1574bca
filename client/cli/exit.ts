/** How a command ends: at most one line of error, and an exit code that programs can act on. */

import { type Command, CommanderError } from 'commander';
import { type ErrorCode, VeridurError, invalidInput, quote } from '../protocol/errors.js';
import { ClosedPipe, complain } from './output.js';

const LAST_WORDS_MS = 2000;
const EXIT_NOT_FOUND = 1;
/** EX_SOFTWARE in sysexits.h. Node's own code for a crash is 1, which here means an absent key. */
const EXIT_UNEXPECTED = 70;
const EXIT_CODES: Record<ErrorCode, number> = {
  INVALID_INPUT: 2,
  PRUNED: 2,
  CONFLICT: 3,
  REFUSED: 3,
  UNAUTHORIZED: 3,
  UNAVAILABLE: 4,
  BAD_PROOF: 5,
  OUTCOME_UNKNOWN: 6,
};

export class KeyNotFound extends Error {}

/** Call it before adding commands, which inherit these settings. */
export function throwUsageErrors(program: Command): Command {
  return program.exitOverride().configureOutput({ outputError: () => undefined });
}

/** Runs the command that the process's arguments name, and ends the process. */
export async function runAndExit(program: Command): Promise<never> {
  // `print` hears of a failed write through its callback, and a failed log has nowhere to go.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => undefined);
  process.on('uncaughtException', (error) => process.exit(report(error)));
  const exitCode = await run(program).then(() => 0, report);
  await new Promise((resolve) => process.stdout.write('', resolve));
  // A node that has had to stop must end, and be restarted, even if nobody reads its log.
  setTimeout(() => process.exit(exitCode), LAST_WORDS_MS);
  await new Promise((resolve) => process.stderr.write('', resolve));
  return process.exit(exitCode);
}

async function run(program: Command): Promise<void> {
  // Node.js puts U+FFFD for bytes that are not UTF-8, so two keys could become one.
  const damaged = process.argv.slice(2).find((argument) => argument.includes('\ufffd'));
  if (damaged !== undefined)
    throw invalidInput(
      `the argument ${quote(damaged)} is not UTF-8; set the terminal to UTF-8, or give a value with --file`,
    );
  await program.parseAsync();
}

/** Aborts on SIGINT or SIGTERM. The listeners stay, since under npx one Ctrl-C arrives twice. */
export function interruption(): AbortSignal {
  const controller = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM']) process.on(name, () => controller.abort());
  return controller.signal;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Returns the exit code. */
function report(error: unknown): number {
  if (error instanceof ClosedPipe) return 0;
  if (error instanceof CommanderError) return reportUsage(error);
  complain(messageOf(error));
  if (process.env.VERIDUR_DEBUG) console.error(error);
  if (error instanceof KeyNotFound) return EXIT_NOT_FOUND;
  return error instanceof VeridurError ? EXIT_CODES[error.code] : EXIT_UNEXPECTED;
}

function reportUsage({ code, exitCode, message }: CommanderError): number {
  if (exitCode === 0) return 0;
  // With no command at all, the help has been shown, and says enough.
  if (code !== 'commander.help') {
    const what = message.replace(/^error: |\.$/g, '').replaceAll('\n', ' ');
    const isEarly = code === 'commander.unknownOption' && process.argv[2]?.startsWith('-');
    complain(`${what}; ${isEarly ? "put options after the command's name, and " : ''}see --help`);
  }
  return EXIT_CODES.INVALID_INPUT;
}
