import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const folders = [];
process.on('exit', () => folders.forEach(removeFolder));

/** A new, empty folder. It is removed when the process ends, if not before. */
export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'veridur-test-'));
  folders.push(folder);
  return folder;
}

export function removeFolder(folder) {
  rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
}

/** Returns the path of a new file, in a folder of its own. */
export function temporaryFile(name, contents) {
  const path = join(temporaryFolder(), name);
  writeFileSync(path, contents);
  return path;
}
