// Runs the shell blocks of two guides as they are written, but on free ports. A command must exit 0,
// or as its `# exits N` says, and print what its `# prints: TEXT` says.

import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { findFreePorts } from '../../dist/scripts/local-cluster/ports.js';
import { COMMAND, cli, jsonLines } from '../support/cli.js';
import { removeFolder, temporaryFolder } from '../support/temporary-folder.js';
import { until } from '../support/until.js';

const PORTS = 6;
const COMMAND_TIMEOUT_MS = 90_000;
const ENDED = /ended with (\d+)\n$/;

/** A shell that stays open, so that its variables and background jobs last. */
class Terminal {
  #shell;
  #output = '';

  constructor(cwd, bin) {
    mkdirSync(cwd);
    const env = { ...process.env, VERIDUR_DIR: '', PATH: `${bin}${delimiter}${process.env.PATH}` };
    this.#shell = spawn('bash', { cwd, env, detached: true, stdio: ['pipe', 'pipe', 'ignore'] });
    this.#shell.stdout.on('data', (chunk) => (this.#output += chunk));
    this.#shell.stdin.write('exec 2>&1\n');
  }

  async run(command) {
    this.#output = '';
    this.#shell.stdin.write(`${command}\necho "ended with $?"\n`);
    const [, status] = await until(() => ENDED.exec(this.#output), command, COMMAND_TIMEOUT_MS);
    const output = this.#output.replace(ENDED, '');
    const [, expectedStatus = '0'] = /# exits (\d+)$/.exec(command) ?? [];
    const [, expectedText = ''] = /# prints: (.*)$/.exec(command) ?? [];
    assert.equal(status, expectedStatus, `${command}\n${output}`);
    assert.ok(output.includes(expectedText), `${command}\n${output}`);
    return output;
  }

  async close() {
    const closed = once(this.#shell, 'close');
    process.kill(-this.#shell.pid, 'SIGKILL');
    await closed;
  }
}

describe('the guides, as they are written', function () {
  this.timeout(400_000);
  let root, port, terminals;

  beforeEach(async () => {
    [root, port, terminals] = [temporaryFolder(), await findFreePorts(PORTS), []];
    mkdirSync(join(root, 'bin'));
    const script = `#!/bin/sh\nexec "${process.execPath}" "${COMMAND}" "$@"\n`;
    writeFileSync(join(root, 'bin', 'veridur'), script, { mode: 0o755 });
  });
  afterEach(async () => {
    await Promise.all(terminals.map((terminal) => terminal.close()));
    removeFolder(root);
  });

  function open(name) {
    terminals.push(new Terminal(join(root, name), join(root, 'bin')));
    return terminals.at(-1);
  }

  /** Each block as its commands. */
  function blocksOf(page) {
    const text = readFileSync(new URL(`../../docs/${page}`, import.meta.url), 'utf8')
      .replace(/127\.0\.0\.1:740(\d)/g, (_, offset) => `127.0.0.1:${port + Number(offset)}`)
      .replaceAll('\\\n', '');
    return Array.from(text.matchAll(/^ *```sh\n(.*?)\n *```$/gms), ([, block]) =>
      block.split('\n'),
    );
  }

  it('take two organisations from keys to a payment', async () => {
    const [shop, mill] = [open('shop'), open('mill')];
    const typists = { '# Both': [shop, mill], '# Shop': [shop], '# Mill': [mill] };
    let printed = '';
    for (const [whose, ...commands] of blocksOf('first-payment.md')) {
      for (const terminal of typists[whose])
        for (const command of commands) printed += await terminal.run(command);
    }
    const [first, second] = printed.match(/cluster [0-9a-f]{64}/g);
    assert.equal(first, second);
    assert.match(printed, /120\.50\t120\.50\tshop\tinvoice-17\t40 bolts\n/);
    for (const name of ['shop', 'mill'])
      await until(() => !existsSync(join(root, name, 'node', 'pid')), `${name}'s node to stop`);
  });

  it('change rights, admins and members', async () => {
    const terminal = open('admin');
    const read = (file) => readFileSync(join(root, 'admin', file), 'utf8');
    await terminal.run(`touch dev.log; veridur dev --port ${port} >> dev.log 2>&1 &`);
    await until(() => /^ready/m.test(read('dev.log')), 'dev to be ready', COMMAND_TIMEOUT_MS);
    for (const command of blocksOf('administration.md').flat()) await terminal.run(command);

    for (const name of ['node0', 'node1']) {
      const released = new RegExp(`^${name}: .*you may stop it`, 'm');
      await until(() => released.test(read('dev.log')), `${name} to retire`);
    }
    const dir = join(root, 'admin', '.veridur');
    const members = jsonLines(await cli(['member', 'list', '--json', '--dir', dir]));
    const keyOf = (wanted) => members.find(({ name }) => name === wanted).publicKey;
    for (const name of ['node1', 'node4']) assert.equal(`${keyOf(name)}\n`, read(`${name}.pub`));
  });
});
