import type { Clock } from '../protocol/ports.js';
import { systemClock } from '../system-clock.js';

export const browserClock: Clock = {
  ...systemClock,
  /** Browsers lack `setImmediate`, and delay a timer by up to a minute in a hidden tab. */
  soon(action) {
    const { port1, port2 } = new MessageChannel();
    port1.addEventListener('message', () => {
      port1.close();
      action();
    });
    port1.start();
    port2.postMessage(null);
  },
};
