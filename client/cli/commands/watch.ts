import type { Command } from 'commander';
import { SessionDatabase } from '../../database.js';
import { encodeRange } from '../../encoding.js';
import { type ClientOptions, addClientOptions, heightOrCursor } from '../options.js';
import { log, print } from '../output.js';
import { AS_BYTES, formatChange } from '../results.js';
import { withSession } from '../with-database.js';

/** How long a signal waits for a reader that has stopped reading, or for nodes that do not answer. */
const STOP_MS_MAX = 2000;

interface WatchOptions extends ClientOptions {
  from?: number | string;
}

export function addWatchCommand(program: Command): void {
  const command = program
    .command('watch')
    .description('print writes as they commit, with none missing or repeated, until Ctrl-C')
    .argument('[PREFIX]')
    .option(
      '--from <HEIGHT>',
      'start with this height, or just after this cursor (default: the next block)',
      heightOrCursor,
    );
  addClientOptions(command).action(watch);
}

async function watch(prefix: string | undefined, options: WatchOptions): Promise<void> {
  encodeRange({ prefix });
  const signal = interruption();
  await withSession(options, async (session) => {
    let { from } = options;
    if (from === undefined) {
      await session.heights.survey();
      from = session.seenHeight + 1;
      log(`watching from height ${from}`);
    }
    const changes = new SessionDatabase(session).watch({ prefix, from, signal, ...AS_BYTES });
    for await (const change of changes) {
      await print(formatChange(change, options));
      from = change.cursor;
    }
    if (!options.json) log(`stopped; to carry on, add --from ${from}`);
  });
}

function interruption(): AbortSignal {
  const controller = new AbortController();
  // The listeners stay, since under npx one Ctrl-C arrives twice.
  for (const name of ['SIGINT', 'SIGTERM']) process.on(name, () => controller.abort());
  controller.signal.addEventListener('abort', () => setTimeout(() => process.exit(0), STOP_MS_MAX));
  return controller.signal;
}
