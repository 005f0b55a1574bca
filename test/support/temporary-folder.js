import { mkdtempSync, rmSync } from 'node:fs';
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
