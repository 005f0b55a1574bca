/** The text of a file as editors, shells and spreadsheets save it. Browsers run this too. */

export const WINDOWS_1252 = 'windows-1252';
const HEAD_BYTES = 1024;

/** The encoding that a file's first bytes give away, if they do. */
export function evidentEncoding(bytes: Uint8Array): string | undefined {
  const [first, second, third] = bytes;
  if (first === 0xef && second === 0xbb && third === 0xbf) return 'utf-8';
  if (first === 0xff && second === 0xfe) return 'utf-16le';
  if (first === 0xfe && second === 0xff) return 'utf-16be';
  // With no mark, UTF-16 shows by the zero byte in each of its Latin characters.
  const head = bytes.subarray(0, HEAD_BYTES);
  const lean = head.reduce((sum, byte, at) => (byte === 0 ? sum + (at % 2 ? 1 : -1) : sum), 0);
  if (8 * Math.abs(lean) <= head.length) return undefined;
  return lean > 0 ? 'utf-16le' : 'utf-16be';
}

/** UTF-8 or UTF-16, and failing those Windows-1252. Damage in a marked file becomes U+FFFD. */
export function toFileText(bytes: Uint8Array): string {
  const encoding = evidentEncoding(bytes);
  try {
    return new TextDecoder(encoding, { fatal: encoding === undefined }).decode(bytes);
  } catch {
    return [...textPieces([bytes], WINDOWS_1252)].join('');
  }
}

/** Decodes a file piece by piece, and leaves out its byte-order mark. */
export function* textPieces(blocks: Iterable<Uint8Array>, encoding: string): Generator<string> {
  const decoder = new TextDecoder(encoding);
  // Unless it streams, Node 20.20 takes Windows-1252 for Latin-1, which has no "€" or curly quotes.
  for (const block of blocks) yield decoder.decode(block, { stream: true });
  yield decoder.decode();
}

/** Of an error from `JSON.parse`. Engines name the place in their own ways, or not at all. */
export function lineOfJsonError(text: string, error: unknown): number | undefined {
  const [, unit, count] = /(position|line) (\d+)/.exec(String(error)) ?? [];
  if (unit === 'position') return text.slice(0, Number(count)).split(/\r\n?|\n/).length;
  return unit === undefined ? undefined : Number(count);
}
