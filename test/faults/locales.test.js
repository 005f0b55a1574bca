import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const SCRIPT = fileURLToPath(new URL('print-headers.js', import.meta.url));

async function headersUnder(settings) {
  const env = { ...process.env, ...settings };
  return JSON.parse((await promisify(execFile)(process.execPath, [SCRIPT], { env })).stdout);
}

describe('replicas in different countries', () => {
  it('reach the same headers, though their time zones and alphabets differ', async () => {
    const [here, there] = await Promise.all([
      headersUnder({ TZ: 'America/St_Johns', LC_ALL: 'tr_TR.UTF-8' }),
      headersUnder({ TZ: 'Pacific/Kiritimati', LC_ALL: 'sv_SE.UTF-8' }),
    ]);
    assert.notEqual(here.localOrder, there.localOrder);
    assert.notEqual(here.localHour, there.localHour);
    assert.ok(here.hashes.every(({ version }) => version > 0));
    assert.deepEqual(here.hashes, there.hashes);
  });
});
