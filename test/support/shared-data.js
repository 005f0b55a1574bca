// Published vectors and data sets are not part of the repository. Tests that need one look for it
// in ../shared/data, beside the checkout.

import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const DATA_FOLDER = fileURLToPath(new URL('../../../shared/data', import.meta.url));

/** The path of a file or folder of outside data, or undefined if it is absent. */
export function sharedData(relativePath) {
  const path = join(DATA_FOLDER, relativePath);
  return existsSync(path) ? path : undefined;
}

/** A suite that is handed the path of its data, or is skipped, saying why, if that is absent. */
export function describeWithData(relativePath, title, defineSuite) {
  const path = sharedData(relativePath);
  if (path !== undefined) {
    return describe(title, function () {
      defineSuite.call(this, path);
    });
  }
  // `defineSuite` may read the data as it runs, and mocha hides a suite that has no tests.
  return describe.skip(`${title} (skipped: ../shared/data/${relativePath} is absent)`, () => {
    it('needs its data');
  });
}
