/** The options that say how much of the past a node keeps. */

import { InvalidArgumentError } from 'commander';
import { parseDurationMs, wholeNumber } from '../../client/cli/options.js';
import { HISTORY_MS_MIN, type Retention } from '../../node/upkeep/retention.js';

export function historyMs(text: string): number {
  const milliseconds = text === 'all' ? Infinity : parseDurationMs(text);
  if (milliseconds >= HISTORY_MS_MIN) return milliseconds;
  throw new InvalidArgumentError(
    'Give 10 minutes or more, with a unit, such as 10m, 6h or 7d; or "all".',
  );
}

export function blockCount(text: string): number {
  return text === 'all' ? Infinity : wholeNumber(text);
}

/** A length of history that the operator has chosen holds however much disk it takes. */
export function retentionOf(options: {
  keepHistory?: number;
  keepBlocks?: number;
}): Partial<Retention> {
  const { keepHistory, keepBlocks } = options;
  return {
    ...(keepHistory !== undefined && { historyMsMin: keepHistory, historyMsMax: keepHistory }),
    ...(keepBlocks !== undefined && { blocks: keepBlocks }),
  };
}
