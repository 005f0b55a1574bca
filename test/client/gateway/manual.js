// Runs the examples of docs/gateway.md in order. Each must print what its `# prints:` comments say.

import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { temporaryFolder } from '../../support/temporary-folder.js';
import { TOKEN } from './http.js';

export function examplesFor(url) {
  const page = readFileSync(new URL('../../../docs/gateway.md', import.meta.url), 'utf8');
  const blocks = page.replaceAll('http://127.0.0.1:7480', url).matchAll(/^```(\w+)\n(.*?)^```$/gms);
  // The first starts a gateway, and the second sets the variables.
  const [, [, , variables], ...rest] = blocks;
  return rest.map(([, language, code]) =>
    language === 'python' ? ['python3', code] : ['bash', `set -e\n${variables}${code}`],
  );
}

export async function runExample([program, code]) {
  const expected = Array.from(code.matchAll(/# prints: (.*)$/gm), ([, text]) => text);
  assert.notEqual(expected.length, 0, `nothing says what this prints:\n${code}`);
  const child = spawn(program, ['-c', code], {
    cwd: temporaryFolder(),
    env: { ...process.env, VERIDUR_TOKEN: TOKEN, no_proxy: '127.0.0.1' },
    detached: true,
  });
  let [output, errors, isEndless] = ['', '', code.includes('/v1/watch')];
  const hasPrinted = () => {
    let from = 0;
    return expected.every((text) => (from = output.indexOf(text, from) + 1) > 0);
  };
  child.stderr.on('data', (chunk) => (errors += chunk));
  child.stdout.on('data', (chunk) => {
    output += chunk;
    if (!isEndless || !hasPrinted()) return;
    isEndless = false;
    process.kill(-child.pid, 'SIGTERM');
  });
  const [status, signal] = await once(child, 'close');
  assert.ok(hasPrinted() && (status === 0 || signal === 'SIGTERM'), code + output + errors);
  const failures = (text) => text.match(/"code":"[A-Z_]+"(?!,"decimals")/g);
  assert.deepEqual(failures(output), failures(code), output);
}
