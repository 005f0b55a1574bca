/** Lies in the replies that only replicas ask for. Each changes the reply in place. */

import type { Reply } from '../../client/protocol/generated/wire.js';
import type { Bytes } from '../../crypto/bytes.js';
import type { Villain } from './tampering.js';

/** In the rows of a snapshot, the writes of blocks, and values that were asked for by digest. */
export function forgeReplicated(
  { report }: Villain,
  { read, follow, values }: Reply,
  forged: Bytes,
): void {
  const forge = (value: Bytes): Bytes => {
    if (value.length === 0) return value;
    report('forged a value for a replica');
    return forged;
  };
  for (const reply of [read, values]) if (reply) reply.values = reply.values.map(forge);
  for (const write of follow?.blocks.flatMap(({ writes }) => writes) ?? [])
    if (write.value !== undefined) write.value = forge(write.value);
}

/** The rows of a snapshot come as the answer to a read, and lose one as any other does. */
export function omitReplicated({ report }: Villain, { follow, values }: Reply): void {
  const items = values?.values ?? follow?.blocks.find(({ writes }) => writes.length > 0)?.writes;
  if (items === undefined) return;
  items.splice(items.length >>> 1, 1);
  report(values ? 'left out a value' : 'left out a write');
}
