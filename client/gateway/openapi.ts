/** The routes as an OpenAPI 3.1 document. */

import * as z from 'zod';
import { splitTemplate } from './parameters.js';
import { type ProblemCode, STATUSES } from './problem.js';
import { MEDIA_TYPES } from './reply.js';
import type { Route } from './route.js';
import { shapes } from './shapes.js';

const COMMON_PROBLEMS: readonly ProblemCode[] = [
  'INVALID_INPUT',
  'BAD_TOKEN',
  'FOREIGN_REQUEST',
  'UNAUTHORIZED',
  'PRUNED',
  'BAD_PROOF',
  'UNAVAILABLE',
];

const REPLY_TEXT = {
  object: 'The answer',
  lines:
    'One such object a line. A list that fails midway ends in a Problem, and its connection is cut',
  events:
    'Server-sent events, each with such an object as its data and a cursor as its id. A watch that fails ends in an event named "problem"',
};

const LAST_EVENT_ID = {
  name: 'Last-Event-ID',
  in: 'header',
  description: 'Resume just after the event with this id. It outranks "from"',
  schema: { type: 'string' },
};

const registry = z.registry<{ id: string }>();
for (const [id, shape] of Object.entries(shapes)) registry.add(shape, { id });
const uri = (id: string): string => `#/components/schemas/${id}`;

export function describeApi(routes: readonly Route[]): Record<string, unknown> {
  const paths: Record<string, Record<string, object>> = {};
  for (const route of routes)
    (paths[route.path] ??= {})[route.method.toLowerCase()] = operationOf(route);
  // As inputs, replies may have fields that a later release adds.
  const { schemas } = z.toJSONSchema(registry, { uri, io: 'input' });
  for (const schema of Object.values(schemas)) {
    delete schema.$id;
    delete schema.$schema;
  }
  return {
    openapi: '3.1.0',
    info: {
      title: 'Veridur gateway',
      version: '1',
      description:
        "A proxy on your own machine, which signs with your key and verifies the nodes' answers.",
    },
    security: [{ token: [] }],
    paths,
    components: { securitySchemes: { token: { type: 'http', scheme: 'bearer' } }, schemas },
  };
}

function operationOf(route: Route): object {
  const { id, path, summary, form, body, reply } = route;
  const inPath = splitTemplate(path).name;
  const parameters = Object.entries(route.parameters).map(([name, parameter]) => ({
    name,
    in: name === inPath ? 'path' : 'query',
    description: parameter.description,
    required: parameter.isRequired ?? false,
    schema: parameter.schema,
  }));
  return {
    operationId: id,
    summary,
    parameters: form === 'events' ? [...parameters, LAST_EVENT_ID] : parameters,
    requestBody: body && {
      description: `At most ${body.bytesMax} bytes`,
      required: true,
      content: body.shape
        ? contentOf(MEDIA_TYPES.object, body.shape)
        : { 'application/octet-stream': { schema: { type: 'string', format: 'binary' } } },
    },
    responses: {
      200: { description: REPLY_TEXT[form], content: contentOf(MEDIA_TYPES[form], reply) },
      ...failuresOf(route),
    },
  };
}

function failuresOf({ body, problems = [] }: Route): Record<number, object> {
  const codes = [...COMMON_PROBLEMS, ...problems, ...(body ? ['TOO_LARGE' as const] : [])];
  const failures: Record<number, object> = {};
  for (const status of new Set(codes.map((code) => STATUSES[code]))) {
    failures[status] = {
      description: codes.filter((code) => STATUSES[code] === status).join(' or '),
      content: contentOf(MEDIA_TYPES.object, shapes.Problem),
    };
  }
  return failures;
}

function contentOf(mediaType: string, shape: z.ZodType): object {
  const id = registry.get(shape)?.id;
  return { [mediaType]: { schema: id === undefined ? { type: 'object' } : { $ref: uri(id) } } };
}
