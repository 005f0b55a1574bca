// Drives Spin: builds a verifier for one variant of the model, and reads what its searches report.

import { spawnSync } from 'node:child_process';
import { copyFileSync, mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const SOURCES = fileURLToPath(new URL('.', import.meta.url));
const COMPILER = process.env.CC ?? 'cc';
const MEMORY_MIB_MAX = 1024;
const DEPTH_MAX = 10_000;
const CUT_SHORT = /max search depth too small|-DMEMLIM bound|out of memory|VECTORSZ|Interrupted/i;

/** A tool is missing or has failed, so there is no verdict either way. */
export class ToolError extends Error {}

export function requireTools() {
  for (const [command, flag, remedy] of [
    ['spin', '-V', 'install Spin 6 or later: "apt install spin" or "brew install spin"'],
    [COMPILER, '--version', 'install a C compiler: "apt install gcc" or "xcode-select --install"'],
  ]) {
    if (spawnSync(command, [flag]).status !== 0) {
      throw new ToolError(`The model needs "${command}", which does not run here; ${remedy}.`);
    }
  }
}

function run(folder, command, args, { mayFail = false } = {}) {
  const { status, stdout, stderr, error } = spawnSync(command, args, {
    cwd: folder,
    encoding: 'utf8',
  });
  if (error !== undefined || (status !== 0 && !mayFail)) {
    const output = error?.message ?? stdout + stderr;
    throw new ToolError(`"${command} ${args.join(' ')}" failed:\n${output}`);
  }
  return { status, output: stdout + stderr };
}

export function buildVerifier(folder, switches) {
  mkdirSync(folder);
  for (const name of readdirSync(SOURCES).filter((each) => each.endsWith('.pml'))) {
    copyFileSync(join(SOURCES, name), join(folder, name));
  }
  const defines = switches.map((name) => `-D${name}`);
  // Spin's own choice of preprocessor is gcc, whichever compiler is installed.
  run(folder, 'spin', [`-P${COMPILER} -E -x c`, ...defines, '-a', 'ledger.pml']);
  run(folder, COMPILER, ['-O1', '-w', `-DMEMLIM=${MEMORY_MIB_MAX}`, '-o', 'pan', 'pan.c']);
}

/** The verdict is 'holds', 'refuted', or else the reason why the search shows neither. */
export function search(folder, claim) {
  const args = ['-a', '-n', '-w22', `-m${DEPTH_MAX}`, '-N', claim];
  const { status, output } = run(folder, './pan', args, { mayFail: true });
  const states = Number(/(\S+) states, stored/.exec(output)?.[1] ?? 0);
  return { states, verdict: verdictOf(claim, status, output) };
}

function verdictOf(claim, status, output) {
  const limit = CUT_SHORT.exec(output);
  if (limit !== null) return `cut short (${limit[0]})`;
  if (status !== 0 || !output.includes(`+ (${claim})`)) return 'the verifier did not run the claim';
  const problem = /^pan:1: (.*)/m.exec(output)?.[1];
  if (problem !== undefined) {
    // Spin also stops for a mistake in the model, such as an index out of range.
    const isRefuted = /^(acceptance cycle|assertion violated\s+!\()/.test(problem);
    return isRefuted ? 'refuted' : `a mistake in the model (${problem})`;
  }
  const isExhaustive = /Full statespace search/.test(output) && !/not completed/.test(output);
  return isExhaustive && /errors: 0\n/.test(output) ? 'holds' : 'not exhaustive';
}

/** The steps of the run that the last search found. */
export function replay(folder, claim) {
  const { output } = run(folder, './pan', ['-S', '-N', claim], { mayFail: true });
  const steps = output.split('\n').filter((line) => /^(transaction|client|server) \d/.test(line));
  if (steps.length === 0) throw new ToolError(`The trail did not replay:\n${output}`);
  return steps;
}
