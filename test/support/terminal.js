import { spawnSync } from 'node:child_process';
import { COMMAND, startCli } from './cli.js';

/** Node cannot make a pseudo-terminal, so these tests borrow one from util-linux's `script`. */
const hasScript = /util-linux/.test(spawnSync('script', ['--version']).stdout ?? '');

export function itAtTerminal(title, test) {
  if (hasScript) it(title, test);
  else it.skip(`${title} (needs "script" from util-linux)`, test);
}

/** Like `startCli`. Type with `child.stdin.write`; `stdout` is all that the terminal was sent. */
export function startAtTerminal(args, env) {
  const words = [process.execPath, COMMAND, ...args];
  const line = words.map((word) => `'${word.replaceAll("'", "'\\''")}'`).join(' ');
  return startCli(['-qec', `exec ${line}`, '/dev/null'], { command: ['script'], input: null, env });
}
