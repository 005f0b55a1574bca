/** Where a browser finds a member: at its own address, unless the cluster file names a proxy. */

import { formatAddress, toAddress } from './address.js';
import type { ClusterFile } from './cluster.js';
import { invalidInput, quote } from './errors.js';
import type { Member } from './roster.js';

const WEB_SOCKET_URL = /^wss?:\/\/([^/]+)(?:\/[\w.~%/?&=-]*)?$/;

export function requireWebSocketUrl(url: string): void {
  const [, host = ''] = WEB_SOCKET_URL.exec(url) ?? [];
  if (toAddress(host) ?? toAddress(`${host}:443`)) return;
  throw invalidInput(
    `${quote(url)} is not a WebSocket URL; write wss://HOST[:PORT][/PATH], such as wss://north.example/veridur`,
  );
}

export function webSocketUrlOf(file: ClusterFile, { name, address }: Member): string {
  const proxy = new Map(Object.entries(file.webSockets ?? {})).get(name);
  return proxy ?? `ws://${formatAddress(address)}`;
}
