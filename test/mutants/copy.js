// A temporary copy of the build and the tests, so that no bug is ever planted in the checkout.

import { cpSync, realpathSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import typescript from 'typescript';
import { temporaryFolder } from '../support/temporary-folder.js';
import { ROOT } from './source.js';

const compilerOptions = { target: 'ES2023', module: 'ESNext', verbatimModuleSyntax: true };

export function makeCopy() {
  const folder = temporaryFolder();
  for (const name of ['dist', 'test', 'package.json'])
    cpSync(join(ROOT, name), join(folder, name), { recursive: true, dereference: true });
  symlinkSync(realpathSync(join(ROOT, 'node_modules')), join(folder, 'node_modules'), 'junction');
  return folder;
}

/** Compiles one file without checking its types, which takes a moment where a build takes long. */
export function compileInto(folder, file, source) {
  const { outputText, diagnostics } = typescript.transpileModule(source, {
    compilerOptions,
    fileName: file,
    reportDiagnostics: true,
  });
  if (diagnostics.length > 0) {
    const problem = typescript.flattenDiagnosticMessageText(diagnostics[0].messageText, ' ');
    throw new Error(`${file} does not compile: ${problem}`);
  }
  writeFileSync(join(folder, 'dist', file.replace(/\.ts$/, '.js')), outputText);
}
