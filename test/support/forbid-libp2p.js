// Given to `node --import`, it makes any import of libp2p fail.

import { register } from 'node:module';
import { isMainThread } from 'node:worker_threads';

export function resolve(specifier, context, nextResolve) {
  if (/^(libp2p|@libp2p\/)/.test(specifier)) throw new Error('libp2p was loaded');
  return nextResolve(specifier, context);
}

if (isMainThread) register(import.meta.url);
