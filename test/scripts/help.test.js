import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { align } from '../../dist/client/cli/table.js';
import { EXAMPLES } from '../../dist/scripts/commands/examples.js';
import { createProgram } from '../../dist/scripts/commands/program.js';
import { assertFails, cliOffline } from '../support/cli.js';

function* commandsIn(command, words = []) {
  yield [words.join(' '), command];
  for (const inner of command.commands) yield* commandsIn(inner, [...words, inner.name()]);
}

describe("the command's manners", () => {
  it('ends the help of every command with an example', async () => {
    const leaves = [];
    for (const [words, command] of commandsIn(await createProgram())) {
      let help = '';
      command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
      assert.match(help, new RegExp(`Examples?:.*\n  veridur ${words}`), words);
      if (command.commands.length === 0) leaves.push(words);
    }
    assert.deepEqual(Object.keys(EXAMPLES).sort(), leaves.sort());
  });

  it('has only examples that their commands accept', async () => {
    for (const [words, examples] of Object.entries(EXAMPLES)) {
      for (const example of examples) {
        const program = await createProgram();
        const ran = [];
        new Map(commandsIn(program)).get(words).action(() => ran.push(words));
        const line = `${words} ${example.replace(/ ?> .*/, '')}`.replace(
          /\$[A-Z]+/g,
          'ab'.repeat(32),
        );
        await program.parseAsync(line.replaceAll('"', '').trim().split(' '), { from: 'user' });
        assert.deepEqual(ran, [words]);
      }
    }
  });

  it('prints its version, but takes no value or option of a command for that', async () => {
    const { version } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url)));
    const [asked, put] = await Promise.all([
      cliOffline(['--version']),
      cliOffline(['put', 'k', '--version']),
    ]);
    assert.deepEqual([asked.status, asked.stdout], [0, `${version}\n`]);
    assertFails(put, 2, /unknown option '--version'/);
  });

  it('suggests what was meant by a typo, or by the word that other programs use', async () => {
    const calls = {
      stauts: /mean status/,
      set: /mean put/,
      'get k --frehs': /mean --fresh/,
      'replica ad x': /"ad x" is neither one FOLDER nor a command/,
    };
    await Promise.all(
      Object.entries(calls).map(async ([line, hint]) =>
        assertFails(await cliOffline(line.split(' ')), 2, hint),
      ),
    );
  });

  it('lines up wide and combining characters, and lets one long cell stick out', async () => {
    const columns = [{ heading: 'KEY' }, { heading: 'N', isNumber: true }];
    const long = 'x'.repeat(70);
    assert.deepEqual(
      await align(columns, [
        ['東京', '1'],
        ['e\u0301', '100'],
        [long, '5'],
      ]),
      ['KEY     N', '東京    1', 'e\u0301     100', `${long}    5`],
    );
  });
});
