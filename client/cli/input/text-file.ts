/** A user's file as text that can be streamed many times, and is the same each time. */

import { hash, randomUUID } from 'node:crypto';
import {
  closeSync,
  createReadStream,
  openSync,
  readSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { VeridurError, invalidInput } from '../../protocol/errors.js';
import { textPieces } from '../../protocol/text.js';
import { fileError } from '../disk.js';
import { surveyText } from './text-survey.js';

const BLOCK_BYTES = 64 * 1024;
const HEAD_CHARACTERS = 256 * 1024;

export interface TextFile {
  /** Its name in messages. */
  readonly source: string;
  /** Enough of its start to tell its layout by, up to a line's end if there is more. */
  readonly head: string;
  pieces(): Iterable<string>;
}

/** The path "-" is standard input. */
export async function openTextFile(path: string, givenEncoding?: string): Promise<TextFile> {
  const source = path === '-' ? 'standard input' : path;
  const file = await rereadable(path, source);
  // What is written must be what was checked, even if someone saves the file in between.
  const digests: string[] = [];
  function* sameBlocks(): Generator<Buffer> {
    let count = 0;
    for (const block of blocksOf(file, source)) {
      const digest = hash('sha256', block);
      if ((digests[count++] ??= digest) !== digest)
        throw invalidInput(`${source} changed while it was being read; run the command again`);
      yield block;
    }
  }

  const encoding = surveyText(sameBlocks(), source, givenEncoding);
  const pieces = (): Iterable<string> => textPieces(sameBlocks(), encoding);
  return { source, head: headOf(pieces()), pieces };
}

function headOf(pieces: Iterable<string>): string {
  let head = '';
  for (const piece of pieces) {
    head += piece;
    if (head.length < HEAD_CHARACTERS) continue;
    const end = Math.max(head.lastIndexOf('\n'), head.lastIndexOf('\r'));
    return head.slice(0, end).trim() === '' ? head : head.slice(0, end);
  }
  return head;
}

/** The last block is empty, so that a file that has grown or shrunk differs in some block. */
function* blocksOf(file: string | number, source: string): Generator<Buffer> {
  let descriptor: number | undefined;
  try {
    descriptor = typeof file === 'number' ? file : openSync(file, 'r');
    for (let position = 0, bytes = -1; bytes !== 0; position += bytes) {
      const block = Buffer.allocUnsafe(BLOCK_BYTES);
      bytes = readSync(descriptor, block, { position });
      yield block.subarray(0, bytes);
    }
  } catch (error) {
    throw fileError('read', source, error);
  } finally {
    if (descriptor !== undefined && descriptor !== file) closeSync(descriptor);
  }
}

/** The path, or for a pipe, which can be read only once, the descriptor of a copy. */
async function rereadable(path: string, source: string): Promise<string | number> {
  try {
    if (path === '-') return await spool(process.stdin);
    const stats = statSync(path);
    if (stats.isFile()) return path;
    if (stats.isFIFO()) return await spool(createReadStream(path));
  } catch (error) {
    throw error instanceof VeridurError ? error : fileError('read', source, error);
  }
  throw invalidInput(`${path} is not a regular file or a pipe; name the file that has the rows`);
}

/** The copy has no name, so it goes when the process does, even by a kill. */
async function spool(input: AsyncIterable<Buffer>): Promise<number> {
  const path = join(tmpdir(), `veridur-${randomUUID()}`);
  const writing = <Result>(write: () => Result): Result => {
    try {
      return write();
    } catch (error) {
      throw fileError('write', path, error);
    }
  };
  const descriptor = writing(() => openSync(path, 'wx+', 0o600));
  writing(() => rmSync(path));
  for await (const chunk of input) writing(() => writeFileSync(descriptor, chunk));
  return descriptor;
}
