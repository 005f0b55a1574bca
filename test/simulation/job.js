// Runs each seed that its parent process sends.

import { simulate } from './simulate.js';

process.on('message', async ({ seed, isSplit }) => process.send(await simulate(seed, { isSplit })));
