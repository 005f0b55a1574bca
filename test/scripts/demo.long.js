import assert from 'node:assert/strict';
import { startScript } from './run-script.js';

describe('the demo', () => {
  it('tells its whole story in a screenful, and leaves nothing behind', async () => {
    const demo = startScript('demo');
    const pids = await demo.nodePids();
    const { status, stdout, stderr } = await demo.ended;
    assert.deepEqual({ status, stderr }, { status: 0, stderr: '' });
    const story = [
      'The leader is node0',
      'stock/bolts=40',
      'order/1 commits',
      'order/2 gets CONFLICT',
      'The overdraft is REFUSED',
      'would overdraw "shop"',
      'bank=-100.00 mill=62.50 shop=37.50',
      'Caught node0 lying',
      'the true value: 10',
      'The leader is now node[123]',
      'order/1=30 order/2=25 stock/bolts=35',
      'Stop every node',
      'Nodes up: 0',
      'Verified: shop paid mill 62.50 in block \\d+',
      'altered to 625.00 is BAD_PROOF',
    ];
    assert.match(stdout, new RegExp(story.join('.*'), 's'));
    const lines = stdout.trimEnd().split('\n');
    assert.ok(lines.length <= 34 && lines.every((line) => line.length <= 100), stdout);
    demo.assertLeftNothing(pids);
  });

  it('cleans up when it is interrupted', async () => {
    const demo = startScript('demo');
    const pids = await demo.nodePids();
    demo.child.kill('SIGINT');
    const { status, stderr } = await demo.ended;
    assert.deepEqual({ status, stderr }, { status: 130, stderr: 'demo: stopped by SIGINT\n' });
    demo.assertLeftNothing(pids);
  });

  it('fails, and cleans up, when the cluster is not as it tells', async () => {
    const demo = startScript('demo');
    const pids = await demo.nodePids();
    process.kill(pids[0], 'SIGKILL');
    const { status, stdout, stderr } = await demo.ended;
    assert.equal(status, 1);
    assert.match(stderr, /^demo: [^\n]*node0[^\n]*\n$/);
    assert.doesNotMatch(stdout, /Caught/);
    demo.assertLeftNothing(pids);
  });
});
