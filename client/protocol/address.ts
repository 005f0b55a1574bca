/** Where a node listens: `HOST:PORT`, the host a name, an IPv4 address or an IPv6 one in brackets. */

import { invalidInput, quote } from './errors.js';

export interface Address {
  readonly family: 'ip4' | 'ip6' | 'dns';
  readonly host: string;
  readonly port: number;
}

const IP4 = /^((25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)(\.|$)){4}(?<!\.)$/;
const NAME = /^(?![\d.]+$)[a-z0-9_]([a-z0-9_.-]*[a-z0-9])?$/i;

export function parseAddress(text: string): Address {
  const [, host = '', digits] = /^(.*):(\d{1,5})$/.exec(text) ?? [];
  const port = Number(digits);
  if (port >= 1 && port <= 65535) {
    if (IP4.test(host)) return { family: 'ip4', host, port };
    if (NAME.test(host)) return { family: 'dns', host, port };
    if (/^\[[0-9a-f:.]+\]$/i.test(host) && URL.canParse(`tcp://${host}`)) {
      return { family: 'ip6', host: host.slice(1, -1), port };
    }
  }
  throw invalidInput(
    `${quote(text)} is not an address; write HOST:PORT, such as 127.0.0.1:7400 or [::1]:7400`,
  );
}

export function formatAddress({ family, host, port }: Address): string {
  return family === 'ip6' ? `[${host}]:${port}` : `${host}:${port}`;
}

/** The host at which a listener takes connections on every interface, over IPv4 and IPv6. */
export const ANY_HOST = '::';

/** The address in libp2p's notation. */
export function toMultiaddrText({ family, host, port }: Address): string {
  // libp2p keeps IPv4 off every /ip6 socket. A name it hands to Node as it is, which does not.
  return `/${host === ANY_HOST ? 'dns' : family}/${host}/tcp/${port}`;
}
