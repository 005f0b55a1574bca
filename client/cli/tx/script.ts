/** Reads a whole transaction script, so that a mistake on its last line stops the first. */

import type { ByteString } from '../../../crypto/bytes.js';
import { encodeKey, encodeValue } from '../../encoding.js';
import { invalidInput } from '../../protocol/errors.js';
import { TRANSACTION_BYTES_MAX } from '../../protocol/limits.js';
import { Workspace } from '../../transaction/workspace.js';
import { checkTransfer } from '../books/transfer-id.js';
import { readInput } from '../read-input.js';
import { LINE_END, atLine } from '../source-line.js';
import { byteOrderMarkLength, decodeText } from '../text.js';
import { type Step, parseStep } from './step.js';

/** An escape takes up to six bytes of script for one of value. */
const SCRIPT_BYTES_MAX = 8 * TRANSACTION_BYTES_MAX;

/** Reads standard input if there is no path. */
export async function readScript(path: string | undefined): Promise<Step[]> {
  const source = path ?? 'standard input';
  const bytes = await readInput(path, SCRIPT_BYTES_MAX);
  if (bytes === undefined) {
    throw invalidInput(`${source} is past a transaction's limit of 4 MiB; split it into several`);
  }
  const steps = parseScript(bytes, source);
  if (steps.length === 0) {
    throw invalidInput(`${source} has no steps; write one a line, such as: put KEY VALUE`);
  }
  checkSize(steps);
  return steps;
}

export function parseScript(bytes: Buffer, source: string): Step[] {
  const rawLines = bytes.toString('latin1', byteOrderMarkLength(bytes)).split(LINE_END);
  return rawLines.flatMap((raw, index) => {
    const place = { source, line: index + 1 };
    const text = atLine(place, () => decodeText(raw as ByteString));
    return parseStep(text, place) ?? [];
  });
}

/** Counts all that can be known without a node. The rows of scans are counted at the commit. */
function checkSize(steps: readonly Step[]): void {
  const workspace = new Workspace();
  for (const step of steps) {
    if (step.verb === 'scan') continue;
    if (step.verb === 'transfer') {
      workspace.transfer(checkTransfer(step.transfer));
      continue;
    }
    const key = encodeKey(step.key);
    if (step.verb === 'put') workspace.write(key, encodeValue(step.value, key));
    else if (step.verb === 'del') workspace.write(key, undefined);
    else if (workspace.ownWrite(key) === undefined) workspace.noteRead(key, undefined);
  }
  if (workspace.hasWrites) workspace.finish();
}
