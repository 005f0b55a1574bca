import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { MUTANTS } from './mutants.js';
import { ROOT, sourceOf, sourceWithBug } from './source.js';

describe('the planted bugs', () => {
  it('have names of their own', () => {
    assert.equal(new Set(MUTANTS.map(({ name }) => name)).size, MUTANTS.length);
  });

  it('each change the source in exactly one place', () => {
    for (const mutant of MUTANTS)
      assert.ok(sourceWithBug(mutant) !== sourceOf(mutant.file), mutant.name);
  });

  it('each name checks that exist', () => {
    for (const { name, caughtBy } of MUTANTS) {
      const paths = caughtBy.flatMap(({ files, command }) => files ?? command[0]);
      assert.ok(paths.length > 0 && paths.every((path) => existsSync(join(ROOT, path))), name);
    }
  });

  it('are refused when their text is absent, or in several places', () => {
    for (const find of ['no such text', 'export '])
      assert.throws(() => sourceWithBug({ ...MUTANTS[0], find }), /not once/);
  });
});
