/** Where a node listens, and what it says if it cannot. */

import { networkInterfaces } from 'node:os';
import { ANY_HOST, type Address, formatAddress } from '../../client/protocol/address.js';
import { type VeridurError, invalidInput } from '../../client/protocol/errors.js';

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

/** libp2p gives the cause only as text, with its stack. */
export function explainLibp2pListenFailure(address: Address, error: unknown): VeridurError {
  const code = /\bE[A-Z]{4,}\b/.exec(String(error))?.[0] ?? 'unknown error';
  const where = formatAddress(address);
  return code === 'EADDRINUSE'
    ? invalidInput(
        `the port of ${where} is in use; stop the program that has it, or choose another port`,
        error,
      )
    : invalidInput(
        `cannot listen on ${where} (${code}); give an address of this machine with --listen`,
        error,
      );
}
