/** The text of a cluster or proof file, which may have been through mail, an editor or another system's shell. */

import { VerificationError, demand } from '../../crypto/assert.js';
import { lineOfJsonError, toFileText } from './text.js';

/** Takes text or its bytes. Whatever reads the file next must find in it what this does. */
export function readJson(contents: string | Uint8Array): unknown {
  const text = (typeof contents === 'string' ? contents : toFileText(contents)).replace(
    /^\ufeff+/,
    '',
  );
  demand(text.trim() !== '', 'it is empty');
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch (cause) {
    const line = lineOfJsonError(text, cause);
    const place = line === undefined ? '' : `, at line ${line}`;
    throw new VerificationError(`it is not JSON, or is cut short${place}`, { cause });
  }
  // The parser keeps the last of two fields with one name, and a person would believe the first.
  demand(fieldsWritten(text) === fieldsKept(json), 'it has two fields with the same name');
  return json;
}

/** In valid JSON, each colon outside a string follows a field's name. */
function fieldsWritten(text: string): number {
  let count = 0;
  for (let at = 0, isInString = false; at < text.length; at++) {
    const character = text[at];
    if (character === '\\') at++;
    else if (character === '"') isInString = !isInString;
    else if (character === ':' && !isInString) count++;
  }
  return count;
}

/** With no recursion, which a deep file could overflow. */
function fieldsKept(json: unknown): number {
  let count = 0;
  for (const waiting = [json]; waiting.length > 0;) {
    const next = waiting.pop();
    if (typeof next !== 'object' || next === null) continue;
    const values: unknown[] = Object.values(next);
    if (!Array.isArray(next)) count += values.length;
    for (const value of values) waiting.push(value);
  }
  return count;
}
