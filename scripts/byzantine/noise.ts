/** The modes in which a node is of no use to anyone. */

import { itemAt } from '../../crypto/assert.js';
import type { Filter, Tampering, Villain } from './tampering.js';

function toEveryone(filter: Filter): Tampering {
  return { toPeer: () => filter, withClient: () => ({ toClient: filter }) };
}

/** Keeps its connections open and says nothing, which takes longer to notice than a crash. */
export function silent({ report }: Villain): Tampering {
  return toEveryone(() => report('withheld a message'));
}

/** In place of each message it sends random bytes, the first half, or a copy with a byte changed. */
export function garbage({ randomBytes, report }: Villain): Tampering {
  return toEveryone((frame, pass) => {
    const dice = new DataView(randomBytes(8).buffer);
    const position = dice.getUint32(0) % frame.length;
    report('sent garbage');
    if (dice.getUint8(4) < 85) pass(randomBytes(1 + dice.getUint8(5)));
    else if (dice.getUint8(4) < 170) pass(frame.subarray(0, 1 + (position >>> 1)));
    else
      pass(
        Uint8Array.from(frame).with(
          position,
          itemAt(frame, position) ^ (1 + (dice.getUint8(5) % 255)),
        ),
      );
  });
}
