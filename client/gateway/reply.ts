/**
 * Sends lists and events no faster than the caller reads them. Nothing more is asked of the nodes
 * until the connection has room, so a slow reader makes nothing pile up.
 */

import { once } from 'node:events';
import type { ServerResponse } from 'node:http';
import { jsonLine } from '../cli/output.js';
import { invalidInput } from '../protocol/errors.js';
import type { Problem } from './problem.js';
import type { Event } from './route.js';

export const MEDIA_TYPES = {
  object: 'application/json',
  lines: 'application/x-ndjson',
  events: 'text/event-stream',
};

/** A list that fails within so many characters can still say so in its status. */
const CHUNK_CHARACTERS = 65_536;
/** Keeps proxies from closing a quiet watch, and finds a caller that has vanished. */
const HEARTBEAT_MS = 15_000;

export interface Line {
  readonly outgoing: ServerResponse;
  /** Aborts when the caller hangs up. */
  readonly signal: AbortSignal;
  readonly explain: (error: unknown) => Problem;
}

/** Both senders throw only if nothing has been sent. */
export async function sendLines(rows: AsyncIterable<object>, line: Line): Promise<void> {
  let chunk = '';
  try {
    for await (const row of rows) {
      chunk += jsonLine(row);
      if (chunk.length < CHUNK_CHARACTERS) continue;
      requireChunks(line.outgoing);
      const full = chunk;
      chunk = '';
      await write(line, 'lines', full);
    }
    await write(line, 'lines', chunk);
    line.outgoing.end();
  } catch (error) {
    breakOff(line, error, (problem) => chunk + jsonLine(problem));
  }
}

/** In HTTP/1.0, which some proxies speak by default, a reply that is cut off ends like a whole one. */
function requireChunks({ req }: ServerResponse): void {
  if (req.httpVersion !== '1.0') return;
  throw invalidInput(
    'HTTP/1.0 cannot show that so long a list is whole; use HTTP/1.1, in a proxy too, or a lower limit',
  );
}

export async function sendEvents(events: AsyncIterable<Event<object>>, line: Line): Promise<void> {
  const { outgoing } = line;
  const heartbeat = setInterval(() => {
    if (outgoing.headersSent && !outgoing.writableNeedDrain) outgoing.write(':\n\n');
  }, HEARTBEAT_MS);
  try {
    for await (const { id, data } of events)
      await write(line, 'events', `id: ${id}\n${data ? `data: ${jsonLine(data)}` : ''}\n`);
    outgoing.end();
  } catch (error) {
    breakOff(line, error, (problem) => `event: problem\ndata: ${jsonLine(problem)}\n`);
  } finally {
    clearInterval(heartbeat);
  }
}

async function write(
  { outgoing, signal }: Line,
  form: keyof typeof MEDIA_TYPES,
  text: string,
): Promise<void> {
  signal.throwIfAborted();
  if (!outgoing.headersSent)
    outgoing.writeHead(200, { 'Content-Type': `${MEDIA_TYPES[form]}; charset=utf-8` });
  if (!outgoing.write(text)) await once(outgoing, 'drain', { signal });
}

/** With its last chunk missing, no HTTP client takes what it got for the whole. */
function breakOff(
  { outgoing, signal, explain }: Line,
  error: unknown,
  lastWords: (problem: Problem) => string,
): void {
  if (signal.aborted) return;
  if (!outgoing.headersSent) throw error;
  outgoing.write(lastWords(explain(error)), () => outgoing.socket?.destroySoon());
}
