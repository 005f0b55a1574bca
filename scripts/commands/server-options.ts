/** The options that `veridur node` and `veridur replica` share. */

import { randomFillSync } from 'node:crypto';
import { type Command, Option } from 'commander';
import { readKeyFile } from '../../client/files.js';
import type { Address } from '../../client/protocol/address.js';
import type { Cluster } from '../../client/protocol/cluster.js';
import { systemClock } from '../../client/system-clock.js';
import { type Signer, createSigner } from '../../crypto/signature.js';
import type { Log } from '../../node/log.js';
import type { StartOptions } from '../../node/start.js';
import { BYZANTINE_MODES, type ByzantineMode } from '../byzantine/modes.js';
import { metricsAddress } from './metrics-options.js';

export interface ServerOptions {
  listen?: string;
  websocket: boolean;
  metrics?: Address;
  byzantine?: ByzantineMode;
  /** Key files. */
  accomplice?: string[];
}

export function addServerOptions(command: Command, defaultAddress: string): Command {
  return command
    .option(
      '--listen <HOST:PORT>',
      `where to listen; partition N is at PORT + N (default: ${defaultAddress})`,
    )
    .option('--no-websocket', 'refuse browsers, which otherwise connect at the same address')
    .option(
      '--metrics <[HOST:]PORT>',
      'serve /metrics, /healthz and /readyz there (default host: 127.0.0.1)',
      metricsAddress,
    )
    .addOption(new Option('--byzantine <MODE>').choices(BYZANTINE_MODES).hideHelp());
}

export async function misbehaviour(
  { byzantine: mode, accomplice = [] }: ServerOptions,
  cluster: Cluster,
  signer: Signer,
  { name, log }: { name: string; log: Log },
): Promise<StartOptions['wrapNetwork']> {
  if (mode === undefined) return undefined;
  const { misbehave } = await import('../byzantine/misbehave.js');
  const reported = new Set<string>();
  return misbehave(mode, {
    cluster,
    signer,
    accomplices: accomplice.map((path) => createSigner(readKeyFile(path))),
    clock: systemClock,
    randomBytes: (count) => randomFillSync(new Uint8Array(count)),
    report(deed) {
      if (!reported.has(deed))
        log.warn({ event: 'misbehaving', mode }, `${name} misbehaves (${mode}): ${deed}`);
      reported.add(deed);
    },
  });
}
