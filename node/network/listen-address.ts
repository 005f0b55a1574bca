import type { Address } from '../../client/protocol/address.js';

/** A node's own address in the cluster file or, if that is a name, its port on every interface. */
export function listenAddressOf(address: Address): Address {
  return address.family === 'dns'
    ? { family: 'ip4', host: '0.0.0.0', port: address.port }
    : address;
}
