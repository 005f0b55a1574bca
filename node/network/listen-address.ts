import { networkInterfaces } from 'node:os';
import { ANY_HOST, type Address } from '../../client/protocol/address.js';

/**
 * A node's own address in the cluster file or, if that is a name, its port on every interface. The
 * name is not looked up: it may lead here through NAT, and to other addresses tomorrow.
 */
export function listenAddressOf(address: Address): Address {
  if (address.family !== 'dns') return address;
  const { port } = address;
  const hasIp6 = Object.values(networkInterfaces())
    .flat()
    .some((each) => each?.family === 'IPv6');
  return hasIp6
    ? { family: 'ip6', host: ANY_HOST, port }
    : { family: 'ip4', host: '0.0.0.0', port };
}
