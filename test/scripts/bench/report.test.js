import assert from 'node:assert/strict';
import { createReport } from '../../../dist/scripts/bench/report.js';
import { formatReport } from '../../../dist/scripts/bench/table.js';

const LOAD = { inFlight: 256, warmUpMs: 1000, durationMs: 2000 };

function resultWith(transfersPerSecond, readsPerSecond, holds = true) {
  const latencies = { medianMs: 1, percentile99Ms: 2 };
  return {
    description: 'a system',
    transfers: { ...latencies, perSecond: transfersPerSecond, attemptsPerCommit: 1 },
    reads: { ...latencies, perSecond: readsPerSecond },
    loneTransfer: latencies,
    audit: { total: 10, expectedTotal: 10, wrongAccounts: holds ? 0 : 2, holds },
  };
}

const PAYMENTS = {
  perSecond: { random: 1000, oneAccount: 800 },
  aborts: 0,
  audit: resultWith().audit,
};

function reportOf(veridur, etcd, payments) {
  return createReport(LOAD, { veridur, etcd, payments: { ...PAYMENTS, ...payments } });
}

describe("the benchmark's report", () => {
  const etcd = resultWith(1000, 1000);
  const holds = (veridur, other) => reportOf(veridur, other).holds;

  it("holds from 1.5 times etcd's transfers and 4 times its reads", () => {
    assert.ok(holds(resultWith(1500, 4000), etcd));
    assert.ok(!holds(resultWith(1499, 4000), etcd));
    assert.ok(!holds(resultWith(1500, 3999), etcd));
  });

  it('needs the data of each system that ran to be right, and without etcd nothing more', () => {
    assert.ok(!holds(resultWith(9000, 9000, false), etcd));
    assert.ok(!holds(resultWith(9000, 9000), resultWith(1000, 1000, false)));
    assert.ok(!holds(resultWith(1, 1, false), null));
    assert.ok(holds(resultWith(1, 1), null));
  });

  it('needs transfers into one account to reach 80% of the rate, with no abort and no cent lost', () => {
    for (const [payments, line] of [
      [{ perSecond: { random: 1000, oneAccount: 790 } }, /^FAILED one account at 0.79 /m],
      [{ aborts: 1 }, /^FAILED 1 enforced transfers aborted/m],
      [{ audit: resultWith(1, 1, false).audit }, /^FAILED The asset's balances/m],
    ]) {
      const report = reportOf(etcd, null, payments);
      assert.ok(!report.holds);
      assert.match(formatReport(report), line);
    }
  });

  it('shows the ratios, and which goal was missed', () => {
    const text = formatReport(reportOf(resultWith(2500, 3000), etcd));
    assert.match(text, /^Transfers a second.* 2,500 +1,000 +2\.50$/m);
    assert.match(text, /^ok +transfers at 2\.50 .*\nFAILED reads at 3\.00 /m);
    assert.match(formatReport(reportOf(etcd, null)), /etcd did not run/);
  });
});
