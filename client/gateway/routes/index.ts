import * as z from 'zod';
import { describeApi } from '../openapi.js';
import { type Route, route } from '../route.js';
import { BLOCK_ROUTES } from './blocks.js';
import { BOOK_ROUTES } from './books.js';
import { CLUSTER_ROUTES } from './cluster.js';
import { PROOF_ROUTES } from './proofs.js';
import { READ_ROUTES } from './reads.js';
import { WATCH_ROUTE } from './watch.js';
import { WRITE_ROUTES } from './writes.js';

const openApi = route(
  'object',
  {
    id: 'describe',
    method: 'GET',
    path: '/openapi.json',
    summary: 'Give this document',
    parameters: {},
    reply: z.looseObject({}),
  },
  (): Promise<Record<string, unknown>> => Promise.resolve(describeApi(ROUTES)),
);

export const ROUTES: readonly Route[] = [
  ...READ_ROUTES,
  ...WRITE_ROUTES,
  WATCH_ROUTE,
  ...BOOK_ROUTES,
  ...PROOF_ROUTES,
  ...BLOCK_ROUTES,
  ...CLUSTER_ROUTES,
  openApi,
];
