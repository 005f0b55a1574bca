/**
 * A partition closes no connection, and TCP waits ever longer before it sends again, up to minutes.
 * So the end that dialled pings, and drops a connection that has fallen silent, to dial afresh.
 */

import type { MessageStream, StreamMuxerFactory } from '@libp2p/interface';
import type { YamuxMuxerInit } from '@libp2p/yamux';

const BEAT_MS = 2000;
/** Beats are counted, not time, so that this node's own busy spell drops nobody. */
const SILENT_BEATS_MAX = 5;

type Yamux = (settings: YamuxMuxerInit) => () => StreamMuxerFactory;

export function withHeartbeat(yamux: Yamux): Yamux {
  return (settings) => () => {
    const listening = yamux(settings)();
    const dialling = yamux({ ...settings, keepAliveInterval: BEAT_MS })();
    return {
      ...listening,
      createStreamMuxer(encrypted) {
        if (encrypted.direction === 'inbound') return listening.createStreamMuxer(encrypted);
        dropWhenSilent(encrypted);
        return dialling.createStreamMuxer(encrypted);
      },
    };
  };
}

function dropWhenSilent(encrypted: MessageStream): void {
  let silentBeats = 0;
  const timer = setInterval(() => {
    if (++silentBeats > SILENT_BEATS_MAX) encrypted.abort(new Error('the member fell silent'));
  }, BEAT_MS).unref();
  encrypted.addEventListener('message', () => (silentBeats = 0));
  encrypted.addEventListener('close', () => clearInterval(timer));
}
