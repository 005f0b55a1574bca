/** The {@link Log} of `veridur node`: a JSON object a line, or plain lines at a terminal. */

import { type Logger, pino } from 'pino';
import { escapeControls } from '../../client/cli/output.js';
import type { Log, LogFields } from '../../node/log.js';
import { LogDestination } from './log-destination.js';
import { type LogRecord, readableLine } from './log-record.js';

export class NodeLog implements Log {
  /** Hears of each line, even one that is dropped. */
  onEvent: ((level: LogRecord['level'], event: string) => void) | undefined;

  readonly #destination: LogDestination;
  readonly #logger: Logger;

  constructor(
    name: () => string,
    destination = new LogDestination(),
    isReadable = process.stderr.isTTY,
  ) {
    this.#destination = destination;
    const write = (json: string): void => {
      const line = isReadable ? readableLine(JSON.parse(json) as LogRecord) : json.trimEnd();
      // JSON leaves some controls as they are, and logs end up on terminals.
      destination.write(`${escapeControls(line)}\n`);
    };
    this.#logger = pino(
      {
        base: null,
        mixin: () => ({ node: name() }),
        messageKey: 'message',
        timestamp: pino.stdTimeFunctions.isoTime,
        formatters: { level: (level) => ({ level }) },
      },
      { write },
    );
  }

  get droppedLines(): number {
    return this.#destination.droppedLines;
  }

  info(fields: LogFields, message: string): void {
    this.#logger.info(fields, message);
    this.onEvent?.('info', fields.event);
  }

  warn(fields: LogFields, message: string): void {
    this.#logger.warn(fields, message);
    this.onEvent?.('warn', fields.event);
  }
}
