/** `npm run demo`: the main job on a real cluster whose leader lies. Exits 0 if all goes as told. */

import { reportFailure } from '../temporary/exit-status.js';
import { Resources } from '../temporary/resources.js';
import { moveMoney } from './money.js';
import { Narrator } from './narrator.js';
import { checkOffline } from './receipt.js';
import { catchForgery, killAndCommit, loadSample, raceTwoOrders, startNodes } from './steps.js';

console.log('Veridur: transactions that stay right when a server lies.');
try {
  await Resources.during(async (resources) => {
    const stage = await startNodes(resources, new Narrator());
    await loadSample(stage);
    const left = await raceTwoOrders(stage);
    const receipt = await moveMoney(stage);
    await catchForgery(stage, left);
    await killAndCommit(stage, left);
    await checkOffline(stage, receipt);
  });
  console.log('\nThe nodes\' files are removed. "npm start" runs a cluster to keep.');
} catch (error) {
  process.exitCode = reportFailure('demo', error);
}
