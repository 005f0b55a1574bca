/** Streams the records of a CSV file (RFC 4180), each with the line on which it starts. */

import { type FileHandle, open, stat } from 'node:fs/promises';
import { CsvError, parse } from 'csv-parse';
import type { ByteString } from '../../../crypto/bytes.js';
import { VeridurError, invalidInput } from '../../protocol/errors.js';
import { VALUE_BYTES_MAX } from '../../protocol/limits.js';
import { fileError } from '../disk.js';
import { LINE_END, type SourceLine, atLine, invalidLine } from '../source-line.js';
import { byteOrderMarkLength, decodeText, rejectZeroBytes } from '../text.js';

const HEAD_BYTES = 64;
const HEADER_BYTES_SEEN = 4096;
const BAD_QUOTE =
  'a double quote is out of place; separate cells with commas, quote whole cells, and double any quote inside one';
const COMPLAINTS: Partial<Record<CsvError['code'], string>> = {
  INVALID_OPENING_QUOTE: BAD_QUOTE,
  CSV_INVALID_CLOSING_QUOTE: BAD_QUOTE,
  CSV_QUOTE_NOT_CLOSED: 'a quote opens and never closes; close it, or check that the file is whole',
  CSV_MAX_RECORD_SIZE: 'the row is past the limit of 1 MiB; shorten it, or close its open quote',
};

export interface CsvRecord {
  readonly cells: readonly string[];
  readonly place: SourceLine;
}

/** Leaves out records with nothing in them, such as the empty rows that spreadsheets save. */
export async function* readCsvRecords(
  path: string,
  delimiter: string,
): AsyncGenerator<CsvRecord, undefined> {
  // The parser's own count takes a CRLF inside a cell for two lines.
  let nextLine = 1;
  const parser = parse({
    // One character a byte, so that bytes that are not UTF-8 are seen, and not quietly replaced.
    encoding: 'latin1',
    delimiter,
    record_delimiter: ['\r\n', '\n', '\r'],
    relax_column_count: true,
    max_record_size: VALUE_BYTES_MAX,
    on_record(raw: string[]) {
      lines.push(nextLine);
      for (const cell of raw) nextLine += cell.match(LINE_END)?.length ?? 0;
      nextLine++;
      return raw;
    },
  });
  /** Where each record starts that has been parsed but not yet taken. */
  const lines: number[] = [];

  let file: FileHandle | undefined;
  try {
    file = await openRegularFile(path);
    const input = file.createReadStream({ start: await startOfText(file, path), autoClose: false });
    input.on('error', (error) => parser.destroy(error)).pipe(parser);
    for await (const raw of parser as AsyncIterable<ByteString[]>) {
      const place = { source: path, line: lines.shift() ?? nextLine };
      const cells = atLine(place, () => raw.map(decodeText));
      if (cells.some((cell) => cell.trim() !== '')) yield { cells, place };
    }
  } catch (error) {
    if (error instanceof VeridurError) throw error;
    if (!(error instanceof CsvError)) throw fileError('read', path, error);
    const complaint = COMPLAINTS[error.code] ?? `not CSV (${error.code}); save the file as CSV`;
    throw invalidLine({ source: path, line: nextLine }, complaint, error);
  } finally {
    await file?.close();
  }
}

/** Whichever of comma, tab and semicolon the first row has most of, outside quotes. */
export async function findDelimiter(path: string): Promise<string> {
  let file: FileHandle | undefined;
  try {
    file = await openRegularFile(path);
    const { buffer, bytesRead } = await file.read({ buffer: Buffer.alloc(HEADER_BYTES_SEEN) });
    const text = buffer.toString('utf8', 0, bytesRead).trimStart();
    const [header = ''] = text.replace(/"[^"]*"?/g, '').split(/[\r\n]/);
    const count = (delimiter: string): number => header.split(delimiter).length;
    return ['\t', ';'].reduce((best, each) => (count(each) > count(best) ? each : best), ',');
  } catch (error) {
    throw error instanceof VeridurError ? error : fileError('read', path, error);
  } finally {
    await file?.close();
  }
}

async function openRegularFile(path: string): Promise<FileHandle> {
  if ((await stat(path)).isFile()) return open(path);
  throw invalidInput(`${path} is not a regular file; save the rows to a file first`);
}

async function startOfText(file: FileHandle, path: string): Promise<number> {
  const { buffer, bytesRead } = await file.read(Buffer.alloc(HEAD_BYTES), 0, HEAD_BYTES, 0);
  const head = buffer.subarray(0, bytesRead);
  // Left to the parser, UTF-16 or a workbook would be blamed on its quotes.
  atLine({ source: path, line: 1 }, () => rejectZeroBytes(head));
  return byteOrderMarkLength(head);
}
