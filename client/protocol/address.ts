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
  const address = toAddress(text);
  if (address !== undefined) return address;
  throw invalidInput(
    `${quote(text)} is not an address; write HOST:PORT, such as 127.0.0.1:7400 or [::1]:7400`,
  );
}

/** Nodes certify addresses, so this rests on nothing that may differ between runtimes, as URL does. */
export function toAddress(text: string): Address | undefined {
  const [, host = '', digits] = /^(.{1,253}):(\d{1,5})$/.exec(text) ?? [];
  const port = Number(digits);
  if (!(port >= 1 && port <= 65535)) return undefined;
  if (IP4.test(host)) return { family: 'ip4', host, port };
  if (NAME.test(host)) return { family: 'dns', host, port };
  const [, bracketed = ''] = /^\[(.+)\]$/.exec(host) ?? [];
  return isIp6(bracketed) ? { family: 'ip6', host: bracketed, port } : undefined;
}

/** RFC 4291 section 2.2: eight groups, of which "::" stands for some and IPv4 for the last two. */
function isIp6(host: string): boolean {
  const tail = host.slice(host.lastIndexOf(':') + 1);
  const halves = (IP4.test(tail) ? `${host.slice(0, -tail.length)}0:0` : host).split('::');
  const groups = halves.flatMap((half) => (half === '' ? [] : half.split(':')));
  const isWhole =
    halves.length === 1 ? groups.length === 8 : halves.length === 2 && groups.length < 8;
  return isWhole && groups.every((group) => /^[0-9a-f]{1,4}$/i.test(group));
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
