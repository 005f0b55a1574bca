// Checks the Promela model in this folder with Spin. ledger.pml is the place to start reading.

import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { VARIANTS, checksOf } from './checks.js';
import { ToolError, buildVerifier, replay, requireTools, search } from './spin.js';

const USAGE = `Usage: npm run model [-- --trail NAME]
With --trail, runs one check, such as equation-3/noLostUpdate, and prints the run that it finds.`;
const LEGEND = 'Value 0 is the initial one, t+1 is what transaction t writes, any other is forged.';

function runCheck(folder, { name, claim, expected }, wantsTrail) {
  const { verdict, states } = search(folder, claim);
  const isPassed = verdict === (expected === 'holds' ? 'holds' : 'refuted');
  const finding = isPassed ? expected : `${verdict}, expected: ${expected}`;
  const count = `${states.toLocaleString('en-US').padStart(9)} states`;
  console.log(`  ${isPassed ? 'ok  ' : 'FAIL'} ${name.padEnd(38)} ${count}  ${finding}`);
  if (wantsTrail && verdict === 'refuted') {
    console.log(['', LEGEND, ...replay(folder, claim)].join('\n'));
  }
  return isPassed;
}

function runChecks(root, onlyName) {
  return VARIANTS.flatMap((variant) => {
    const checks = checksOf(variant).filter(({ name }) => name === (onlyName ?? name));
    if (checks.length === 0) return [];
    console.log(variant.title);
    const folder = join(root, variant.name);
    buildVerifier(folder, variant.switches);
    return checks.map((check) => runCheck(folder, check, onlyName !== undefined));
  });
}

function main(args) {
  const names = VARIANTS.flatMap(checksOf).map(({ name }) => name);
  const [flag, onlyName] = args;
  if (args.length > 0 && !(args.length === 2 && flag === '--trail' && names.includes(onlyName))) {
    console.error([USAGE, 'The checks are:', ...names.map((name) => `  ${name}`)].join('\n'));
    return 2;
  }
  const root = mkdtempSync(join(tmpdir(), 'veridur-model-'));
  try {
    requireTools();
    const results = runChecks(root, onlyName);
    const failed = results.filter((isPassed) => !isPassed).length;
    console.log(`\n${results.length - failed} passed, ${failed} failed`);
    return failed === 0 ? 0 : 1;
  } catch (error) {
    if (!(error instanceof ToolError)) throw error;
    console.error(error.message);
    return 2;
  } finally {
    rmSync(root, { recursive: true, force: true });
  }
}

process.exitCode = main(process.argv.slice(2));
