import assert from 'node:assert/strict';
import {
  formatAddress,
  parseAddress,
  toMultiaddrText,
} from '../../../dist/client/protocol/address.js';
import { invalidInput } from '../assertions.js';

describe('an address', () => {
  const good = {
    '127.0.0.1:7400': '/ip4/127.0.0.1/tcp/7400',
    '255.255.255.255:65535': '/ip4/255.255.255.255/tcp/65535',
    '[::1]:1': '/ip6/::1/tcp/1',
    '[::]:1': '/dns/::/tcp/1',
    'localhost:7400': '/dns/localhost/tcp/7400',
    'node-1.example:80': '/dns/node-1.example/tcp/80',
  };
  for (const [text, multiaddr] of Object.entries(good)) {
    it(`may be ${text}`, () => {
      assert.equal(formatAddress(parseAddress(text)), text);
      assert.equal(toMultiaddrText(parseAddress(text)), multiaddr);
    });
  }

  const bad = {
    'a port': ['', 'host', 'host:', 'host:0', 'host:65536', 'host:-1', 'host:80x', 'host:80\n'],
    'a host': [':80', 'a b:80', 'a/b:80', 'tcp://host:80', 'a\nb:80', '-a:80'],
    'a whole IPv4 address': ['256.0.0.1:80', '1.2.3:80', '1.2.3.4.:80', '01.2.3.4:80'],
    'a whole IPv6 address in brackets': ['::1:80', '[::1:80', '[1:2]:80', '[]:80'],
  };
  for (const [need, texts] of Object.entries(bad)) {
    it(`needs ${need}, and says how to write one`, () => {
      for (const text of texts) {
        assert.throws(() => parseAddress(text), invalidInput(/write HOST:PORT/), text);
      }
    });
  }
});
