/** A route says what it takes and gives. Both the server and the OpenAPI document are made from that. */

import { isUtf8 } from 'node:buffer';
import type * as z from 'zod';
import { VerificationError } from '../../crypto/assert.js';
import type { PublicKey } from '../../crypto/signature.js';
import type { Backend } from '../backend.js';
import type { Sessions } from '../partitions/sessions.js';
import { readJson } from '../protocol/json-text.js';
import { invalidInput } from '../protocol/errors.js';
import { TRANSACTION_BYTES_MAX } from '../protocol/limits.js';
import type { Database, NodeStatus } from '../types.js';
import { type ParameterTable, type ValuesOf, readParameters } from './parameters.js';
import type { ProblemCode } from './problem.js';
import type { Catch } from './shapes.js';

/** Room for the largest transaction in Base64. */
export const JSON_BYTES_MAX = 2 * TRANSACTION_BYTES_MAX;

/** What all requests share. */
export interface Ledger {
  readonly sessions: Sessions;
  readonly db: Database;
  readonly backend: Backend;
  /** The members whose answers have failed verification. By key, since a name can pass to another. */
  readonly caught: ReadonlyMap<PublicKey, Catch>;
  readonly surveyNodes: () => Promise<NodeStatus[]>;
  /** Each ends one of the watches that are open. */
  readonly watches: Set<AbortController>;
}

export interface Call extends Ledger {
  readonly body: Uint8Array;
  readonly lastEventId: string | undefined;
  /** Aborts when the caller hangs up. */
  readonly signal: AbortSignal;
}

export interface Description<Table extends ParameterTable, Reply> {
  readonly id: string;
  readonly method: 'GET' | 'PUT' | 'POST' | 'DELETE';
  readonly path: string;
  readonly summary: string;
  readonly parameters: Table;
  /** Without a shape, it is raw bytes. */
  readonly body?: { readonly bytesMax: number; readonly shape?: z.ZodType };
  /** Of the reply, or of each of its lines or events. */
  readonly reply: z.ZodType<Reply>;
  /** Besides those that any route can have. */
  readonly problems?: readonly ProblemCode[];
}

/** With no `data`, it only says where to resume. */
export interface Event<Data> {
  readonly id: string;
  readonly data?: Data;
}

export interface Answers<Reply> {
  object: Promise<Reply>;
  lines: AsyncIterable<Reply>;
  events: AsyncIterable<Event<Reply>>;
}

export type RouteOf<Form extends keyof Answers<object>> = Description<ParameterTable, object> & {
  readonly form: Form;
  readonly answer: (target: string, call: Call) => Answers<object>[Form];
};

export type Route = RouteOf<'object'> | RouteOf<'lines'> | RouteOf<'events'>;

export function route<
  Form extends Route['form'],
  Table extends ParameterTable,
  Reply extends object,
>(
  form: Form,
  description: Description<Table, Reply>,
  answer: (given: ValuesOf<Table>, call: Call) => Answers<NoInfer<Reply>>[Form],
): RouteOf<Form> {
  const { parameters, path } = description;
  return {
    ...description,
    form,
    answer: (target, call) => answer(readParameters(parameters, path, target), call),
  };
}

export function readBody<Body>(shape: z.ZodType<Body>, body: Uint8Array): Body {
  if (!isUtf8(body))
    throw invalidInput('the body must be JSON in UTF-8; give other bytes in Base64');
  let json: unknown;
  try {
    json = readJson(body);
  } catch (error) {
    if (!(error instanceof VerificationError)) throw error;
    throw invalidInput(`the body must be JSON, but ${error.message}`, error);
  }
  const result = shape.safeParse(json);
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  const where = issue?.path.length ? `the field ${issue.path.join('.')}` : 'the body';
  throw invalidInput(`${where} is wrong (${issue?.message ?? ''}); see /openapi.json`);
}
