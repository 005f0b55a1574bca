/**
 * As it comes, libp2p makes four writes to a socket for each message: Noise's length and its frame,
 * and the same again for the window update with which Yamux answers. These bring that down to one.
 */

import type { MessageStream, Stream } from '@libp2p/interface';

export function joinWrites(socket: MessageStream): void {
  const send = socket.send.bind(socket);
  socket.send = (data) => send(data.subarray());
}

/** No option reaches these. If a release of Yamux renames them, its own behaviour stands. */
interface YamuxInternals {
  readonly recvWindow?: number;
  readonly recvWindowCapacity?: number;
  sendWindowUpdate?: () => void;
}

/** A sender cannot run out of window while the receiver has more than half of it left. */
export function deferWindowUpdates(stream: Stream): void {
  const yamux = stream as YamuxInternals;
  const update = yamux.sendWindowUpdate?.bind(yamux);
  if (update === undefined) return;
  yamux.sendWindowUpdate = () => {
    const { recvWindow = Infinity, recvWindowCapacity = 0 } = yamux;
    if (recvWindowCapacity <= recvWindow / 2) update();
  };
}
