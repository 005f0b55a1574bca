/** The text of a proof file, which may have been through mail, an editor or another system's shell. */

import { VerificationError, demand } from '../../crypto/assert.js';

/** Takes text or its bytes. Whatever reads the file next must find in it what this does. */
export function readJson(contents: string | Uint8Array): unknown {
  const text = textOf(contents);
  demand(text.trim() !== '', 'it is empty');
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch (cause) {
    throw new VerificationError('it is not JSON, or is cut short', { cause });
  }
  // The parser keeps the last of two fields with one name, and a person would believe the first.
  demand(fieldsWritten(text) === fieldsKept(json), 'it has two fields with the same name');
  return json;
}

/** Without a byte-order mark. */
export function textOf(contents: string | Uint8Array): string {
  return (typeof contents === 'string' ? contents : toText(contents)).replace(/^\ufeff+/, '');
}

/** JSON starts with an ASCII character, which gives away UTF-16 even if it has no mark. */
function toText(bytes: Uint8Array): string {
  const [first, second] = bytes;
  const isBigEndian = first === 0 || (first === 0xfe && second === 0xff);
  const isLittleEndian = second === 0 || (first === 0xff && second === 0xfe);
  const encoding = isBigEndian ? 'utf-16be' : isLittleEndian ? 'utf-16le' : 'utf-8';
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch (cause) {
    throw new VerificationError('it is not UTF-8 or UTF-16 text; use the file as it was saved', {
      cause,
    });
  }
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
