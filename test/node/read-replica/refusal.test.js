import assert from 'node:assert/strict';
import { VeridurError } from '../../../dist/client/protocol/errors.js';
import { Following, Outdated } from '../../../dist/node/read-replica/following.js';

describe('a replica that is cut off, and then refused', () => {
  it('says once what to run', async () => {
    const codes = ['UNAVAILABLE', 'UNAVAILABLE', 'UNAUTHORIZED', 'UNAUTHORIZED', 'PRUNED'];
    const logged = [];
    const following = new Following({
      key: 'k',
      upstream: { newest: () => Promise.reject(new VeridurError(codes.shift(), 'no answer')) },
      background: { sleep: () => Promise.resolve() },
      log: { warn: (_, message) => logged.push(message) },
    });
    await assert.rejects(following.follow(), Outdated);
    assert.equal(logged.length, 2);
    assert.match(logged[1], /veridur grant 6b read,log/);
  });
});
