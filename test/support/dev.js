import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { startCli } from './cli.js';
import { until } from './until.js';

/** Starts `veridur dev`, and resolves to its run, as `startCli` gives it, once it is ready. */
export async function startDev(args, options) {
  const dev = startCli(['dev', ...args], options);
  await until(
    () => {
      assert.equal(dev.child.exitCode, null, `dev ended early: ${dev.stderr}`);
      return /^ready/m.test(dev.stdout);
    },
    'dev to be ready',
    90_000,
  );
  return dev;
}

/** Resolves to its result. A run that has already ended is left as it is. */
export function stopRun(run, signal = 'SIGTERM') {
  run.child.kill(signal);
  return run.ended;
}

export function pidOf(dir, name) {
  return Number(readFileSync(join(dir, name, 'pid'), 'utf8'));
}

export function isAlive(pid) {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    if (error.code === 'ESRCH') return false;
    throw error;
  }
}
