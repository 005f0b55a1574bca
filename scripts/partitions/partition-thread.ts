/** One partition of a node, as the main thread sees the thread that runs it. */

import { Worker } from 'node:worker_threads';
import type { Address } from '../../client/protocol/address.js';
import { VeridurError } from '../../client/protocol/errors.js';
import type { SignedHeader } from '../../client/protocol/generated/wire.js';
import { assert } from '../../crypto/assert.js';
import type { Log } from '../../node/log.js';
import type { NodeState } from '../../node/contract.js';
import {
  type Assignment,
  type FromThread,
  type ToThread,
  VITALS_MS,
  type Vitals,
} from './messages.js';
import type { ChannelEnd } from './port-channel.js';

/** Ten seconds' worth. Looks are counted, not time, so a process that was frozen blames no thread. */
const MISSED_LOOKS_MAX = 10_000 / VITALS_MS;

export interface ThreadListener {
  readonly log: Log;
  readonly onChanges: (partition: number, changes: readonly SignedHeader[]) => void;
  readonly onCall: (partition: number, end: ChannelEnd) => void;
}

export class PartitionThread {
  /** Rejects if it cannot start. */
  readonly started: Promise<void>;
  /** Resolves once the thread has ended, which is a failure unless it was told to. */
  readonly failed: Promise<Error>;

  readonly #worker: Worker;
  readonly #listener: ThreadListener;
  #vitals: Vitals | undefined;
  #failure: Error | undefined;
  #hasEnded = false;
  #missedLooks = 0;

  constructor(assignment: Assignment, listener: ThreadListener) {
    this.#listener = listener;
    const worker = (this.#worker = new Worker(new URL('./thread-main.js', import.meta.url), {
      workerData: assignment,
    }));
    const looking = setInterval(() => this.#missedLooks++, VITALS_MS);
    worker.on('error', (error) => (this.#failure ??= error));
    this.failed = new Promise((resolve) => {
      worker.once('exit', () => {
        clearInterval(looking);
        this.#hasEnded = true;
        resolve(this.#failure ?? new Error('its thread ended'));
      });
    });
    this.started = new Promise((resolve, reject) => {
      void this.failed.then(reject);
      worker.on('message', (message: FromThread) => {
        this.#hear(message);
        if (message.kind === 'vitals') resolve();
      });
    });
  }

  get address(): Address {
    return this.#lastVitals.address;
  }

  get isRunning(): boolean {
    return this.#lastVitals.isRunning;
  }

  get awaitsMail(): boolean {
    return this.#lastVitals.awaitsMail;
  }

  get isStuck(): boolean {
    return this.#missedLooks > MISSED_LOOKS_MAX;
  }

  /** As it was a moment ago. */
  get state(): NodeState {
    const { state, clients } = this.#lastVitals;
    return { ...state, evidence: [], clients: () => clients };
  }

  tell(message: ToThread): void {
    const port = message.kind === 'caller' ? message.end.port : undefined;
    if (this.#hasEnded) port?.close();
    else this.#worker.postMessage(message, port && [port]);
  }

  async stop(): Promise<void> {
    if (this.#hasEnded) return;
    this.tell({ kind: 'stop' });
    await this.failed;
    // The node's last line is for whatever made it stop.
    if (this.#failure)
      this.#listener.log.warn({ event: 'unclean-stop' }, `had to stop: ${this.#failure.message}`);
  }

  get #lastVitals(): Vitals {
    assert(this.#vitals !== undefined, 'a partition has started');
    return this.#vitals;
  }

  #hear(message: FromThread): void {
    switch (message.kind) {
      case 'vitals':
        [this.#vitals, this.#missedLooks] = [message.vitals, 0];
        break;
      case 'log':
        this.#listener.log[message.level](message.fields, message.message);
        break;
      case 'changes':
        this.#listener.onChanges(message.partition, message.changes);
        break;
      case 'call':
        this.#listener.onCall(message.partition, message.end);
        break;
      case 'failed': {
        const { code, message: text } = message;
        this.#failure ??= code === undefined ? new Error(text) : new VeridurError(code, text);
        break;
      }
    }
  }
}
