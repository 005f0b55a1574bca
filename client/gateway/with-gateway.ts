/** Lends a command a running gateway. */

import type { PublicKey } from '../../crypto/signature.js';
import type { ClientOptions } from '../cli/options.js';
import { warn } from '../cli/output.js';
import { withSessions } from '../cli/with-database.js';
import type { Sessions } from '../partitions/sessions.js';
import { invalidInput } from '../protocol/errors.js';
import type { Misbehaviour } from '../types.js';
import { newSecret } from './guard.js';
import { type Gateway, startGateway } from './server.js';
import type { Catch } from './shapes.js';

const PORT_MAX = 65_535;
const TOKEN_CHARACTERS_ADVISED = 16;

export interface GatewayOptions extends ClientOptions {
  port: number;
  host?: string;
  allowHost?: string[];
}

export interface LentGateway extends Pick<Gateway, 'url' | 'oneTimeUrl'> {
  /** Null if the user chose it. It is then never shown, so that it ends up in no log. */
  readonly madeToken: string | null;
  /** A fragment is sent to no server, and is no part of a Referer. */
  readonly explorerUrl: string;
}

export function withGateway(
  options: GatewayOptions,
  work: (gateway: LentGateway) => Promise<void>,
): Promise<void> {
  const { port, host = '127.0.0.1', allowHost: allowedHosts = [] } = options;
  if (port > PORT_MAX)
    throw invalidInput(`the gateway cannot use port ${port}; give a lower --port`);
  // To Node, no host means every interface.
  if (host === '') throw invalidInput('--host is empty; give an address of this machine');
  if (!allowedHosts.every((name) => /^[\w.-]+$/.test(name)))
    throw invalidInput('--allow-host takes a bare name, such as ledger.internal, with no port');
  const chosen = chosenToken();
  const token = chosen ?? newSecret();
  const caught = new Map<PublicKey, Catch>();
  let opened: Sessions | undefined;
  const onMisbehaviour = ({ node, reason }: Misbehaviour): void => {
    const servers = opened?.all.flatMap(({ cluster }) => [...cluster.members, ...cluster.replicas]);
    const server = servers?.find(({ name }) => name === node);
    if (server) caught.set(server.key, { reason, timeMs: Date.now() });
  };

  return withSessions({ ...options, onMisbehaviour }, async (sessions) => {
    opened = sessions;
    const gateway = await startGateway(sessions, { host, port, token, allowedHosts, caught });
    try {
      if (!gateway.isLoopback)
        warn('other machines can reach the gateway, and its token travels as plain text; use TLS');
      const madeToken = chosen === undefined ? token : null;
      const explorerUrl = `${gateway.url}/${madeToken === null ? '' : `#token=${madeToken}`}`;
      await work({ ...gateway, madeToken, explorerUrl });
    } finally {
      await gateway.stop();
    }
  });
}

/** For a person, before the line that says that all is ready. */
export function describeAccess({ madeToken, explorerUrl }: LentGateway): string {
  return `token: ${madeToken ?? 'as in VERIDUR_TOKEN'}\nexplorer: ${explorerUrl}\n`;
}

function chosenToken(): string | undefined {
  const token = process.env.VERIDUR_TOKEN;
  if (!token) return undefined;
  if (!/^[!-~]+$/.test(token))
    throw invalidInput('VERIDUR_TOKEN cannot be sent in a header; use ASCII, with no spaces');
  if (token.length < TOKEN_CHARACTERS_ADVISED)
    warn('VERIDUR_TOKEN is short enough to guess; make one with "openssl rand -hex 24"');
  return token;
}
