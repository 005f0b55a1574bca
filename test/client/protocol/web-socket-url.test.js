import assert from 'node:assert/strict';
import { formatClusterFile } from '../../../dist/client/cli/cluster-file.js';
import { parseAddress } from '../../../dist/client/protocol/address.js';
import {
  requireWebSocketUrl,
  webSocketUrlOf,
} from '../../../dist/client/protocol/web-socket-url.js';
import { cluster } from '../../support/memory/cluster.js';
import { invalidInput } from '../assertions.js';

describe("a member's WebSocket URL", () => {
  const file = { ...cluster.file, webSockets: { north: 'wss://proxy.example/north' } };
  const urlOf = (name, address) => webSocketUrlOf(file, { name, address: parseAddress(address) });

  it('is the one that the file gives for its name, or else its address', () => {
    assert.equal(urlOf('north', '192.0.2.1:7400'), 'wss://proxy.example/north');
    assert.equal(urlOf('east', '[2001:db8::2]:7400'), 'ws://[2001:db8::2]:7400');
    assert.equal(urlOf('constructor', 'south.example:7400'), 'ws://south.example:7400');
  });

  it("has a later partition's number at the end of its path", () => {
    const urlsOf = (north) =>
      [0, 12].map((at) => webSocketUrlOf({ webSockets: { north } }, { name: 'north' }, at));
    assert.deepEqual(urlsOf('wss://a:8443'), ['wss://a:8443', 'wss://a:8443/12']);
    assert.deepEqual(urlsOf('wss://a/b/'), ['wss://a/b/', 'wss://a/b/12']);
    assert.deepEqual(urlsOf('wss://a/b?c=d/?'), ['wss://a/b?c=d/?', 'wss://a/b/12?c=d/?']);
  });

  it('stays in a file that is written again', () => {
    assert.deepEqual(JSON.parse(formatClusterFile(file)).webSockets, file.webSockets);
  });

  it('has a scheme, a host, and perhaps a port and a path', () => {
    ['wss://a', 'ws://[::1]', 'wss://192.0.2.1:8443/', 'wss://a.b/c/d?e=f'].forEach(
      requireWebSocketUrl,
    );
    for (const url of [
      '',
      'a:1',
      'https://a',
      'wss://',
      'wss://a:0',
      'wss://u@a',
      'wss://a/#b',
      'wss://a/\n',
    ])
      assert.throws(() => requireWebSocketUrl(url), invalidInput(/not a WebSocket URL/));
  });
});
