// The SDK's suites on real processes. They are one file to mocha, so that they share one cluster.

import './connection.suite.js';
import './hermitage.suite.js';
import './keys-and-values.suite.js';
import './limits.suite.js';
import './scans.suite.js';
import './snapshots.suite.js';
import './transactions.suite.js';
