import type { Misbehaviour } from '../../client/types.js';
import type { Log } from '../../node/log.js';

/** For a server that reads from others as a client would, and so may catch one of them lying. */
export function warnOfLiars(log: Log): (found: Misbehaviour) => void {
  return ({ node: liar, reason }) =>
    log.warn(
      { event: 'caught-lying', liar },
      `caught ${liar} lying (${reason}); asking others instead`,
    );
}
