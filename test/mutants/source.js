// Reads the TypeScript source, and edits it in memory.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

export function sourceOf(file) {
  return readFileSync(join(ROOT, file), 'utf8');
}

export function sourceWithBug({ name, file, find, replace }) {
  const parts = sourceOf(file).split(find);
  if (parts.length !== 2) {
    throw new Error(
      `${name}: ${JSON.stringify(find)} occurs ${parts.length - 1} times in ${file}, not once; update test/mutants/mutants.js`,
    );
  }
  return parts.join(replace);
}
