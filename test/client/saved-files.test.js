import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadCluster } from '../../dist/client/connect.js';
import { readClusterFile, readKeyFile } from '../../dist/client/files.js';
import { toFileText } from '../../dist/client/protocol/text.js';
import { initLocalCluster } from '../../dist/scripts/local-cluster/init.js';
import { temporaryFile, temporaryFolder } from '../support/temporary-folder.js';

function savedForms(text) {
  return [
    text,
    `\ufeff${text}`,
    text.replaceAll('\n', '\r\n'),
    text.replaceAll('\n', '\r'),
  ].flatMap((form) => [
    Buffer.from(form),
    Buffer.from(form, 'utf16le'),
    Buffer.from(form, 'utf16le').swap16(),
  ]);
}

describe('files as editors and shells save them', () => {
  let clusterPath, keyPath, text;
  before(() => {
    const dir = temporaryFolder();
    initLocalCluster(dir, { nodes: 1, port: 7400 });
    [clusterPath, keyPath] = [join(dir, 'cluster.json'), join(dir, 'client.key')];
    text = readFileSync(clusterPath, 'utf8');
  });

  it('give the same cluster, by path and by contents', () => {
    const { id } = readClusterFile(clusterPath);
    for (const bytes of savedForms(text))
      for (const given of [temporaryFile('cluster.json', bytes), bytes])
        assert.equal(loadCluster(given).id, id);
    assert.equal(loadCluster(`\ufeff${text}`).id, id);
  });

  it('give the same private key', () => {
    for (const bytes of savedForms(readFileSync(keyPath, 'utf8')))
      assert.deepEqual(readKeyFile(temporaryFile('my.key', bytes)), readKeyFile(keyPath));
  });

  it('are no cluster file with a slip, whose line is named, or with a field twice', () => {
    for (const [edit, message] of [
      ['"format": 1', /is not JSON.*at line 3/],
      ['"format": 1, "admins": [],', /two fields with the same name/],
    ]) {
      const edited = text.replace('"format": 1,', edit);
      assert.throws(() => loadCluster(edited), { code: 'INVALID_INPUT', message });
    }
  });

  it('have all the characters in which Windows-1252 differs from Latin-1', () => {
    const bytes = Uint8Array.from({ length: 32 }, (_, at) => 0x80 + at);
    assert.equal(toFileText(bytes), '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ');
  });
});
