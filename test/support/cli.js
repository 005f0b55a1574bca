import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';

export const COMMAND = fileURLToPath(new URL('../../dist/scripts/veridur.js', import.meta.url));

const running = new Set();
process.on('exit', () => running.forEach((child) => child.kill('SIGKILL')));

/**
 * Starts the built command. `stdout` and `stderr` grow as it writes, and `ended` resolves to
 * `{ status, stdout, stderr, stdoutBytes }`. `command` is what to run in its place.
 */
export function startCli(
  args,
  { input = '', env, cwd, command = [process.execPath, COMMAND] } = {},
) {
  const [program, ...programArgs] = command;
  const child = spawn(program, [...programArgs, ...args], {
    cwd,
    env: { ...process.env, VERIDUR_DIR: '', VERIDUR_DEBUG: '', ...env },
  });
  running.add(child);
  const [outChunks, errorChunks] = [[], []];
  child.stdout.on('data', (chunk) => outChunks.push(chunk));
  child.stderr.on('data', (chunk) => errorChunks.push(chunk));
  // A command may end without reading its input.
  child.stdin.on('error', (error) => assert.equal(error.code, 'EPIPE'));
  if (input !== null) child.stdin.end(input);
  const run = {
    child,
    get stdout() {
      return Buffer.concat(outChunks).toString();
    },
    get stderr() {
      return Buffer.concat(errorChunks).toString();
    },
    ended: new Promise((resolve, reject) => {
      child.once('error', reject);
      child.once('close', (status) => {
        running.delete(child);
        const stdoutBytes = Buffer.concat(outChunks);
        resolve({ status, stdout: run.stdout, stderr: run.stderr, stdoutBytes });
      });
    }),
  };
  return run;
}

/** @example const { status, stdout, stderr } = await cli(['get', 'a', '--dir', dir]); */
export function cli(args, options) {
  return startCli(args, options).ended;
}

/** The objects that a command printed under `--json`, if it ended with `expectedStatus`. */
export function jsonLines({ status, stdout, stderr }, expectedStatus = 0) {
  assert.equal(status, expectedStatus, stderr);
  return stdout
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));
}

/** Asserts that a command printed no result, and failed with one line that matches `pattern`. */
export function assertFails({ status, stdout, stderr }, expectedStatus, pattern) {
  assert.match(stderr, /^veridur: [^\n]+\n$/);
  assert.match(stderr, pattern);
  assert.deepEqual({ status, stdout }, { status: expectedStatus, stdout: '' });
}

/** Like `cli`, but the command fails with status 70 if it loads libp2p. */
export function cliOffline(args, options = {}) {
  const hook = new URL('forbid-libp2p.js', import.meta.url).href;
  return cli(args, { ...options, command: [process.execPath, '--import', hook, COMMAND] });
}
