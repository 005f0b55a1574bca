/**
 * A request's parameters, taken from its target as it was sent. A URL parser would resolve the dots
 * in a key, and put marks in place of bytes that are not UTF-8.
 */

import { isUtf8 } from 'node:buffer';
import { refuseNewerCursor } from '../cursor.js';
import { isAnyCursor } from '../partitions/cursor.js';
import { invalidInput, quote } from '../protocol/errors.js';

export interface Parameter<Value> {
  readonly description: string;
  /** In JSON Schema. */
  readonly schema: object;
  readonly isRequired?: boolean;
  /** `given` has an item for each time that the request names it. */
  readonly read: (given: readonly Buffer[], name: string) => Value;
}

export type ParameterTable = Record<string, Parameter<unknown>>;
export type ValuesOf<Table extends ParameterTable> = {
  [Name in keyof Table]: ReturnType<Table[Name]['read']>;
};

const WHOLE_NUMBER = /^\d{1,15}$/;

export function pathOf(target: string): string {
  return target.replace(/\?.*/s, '');
}

/** A route's path may end in one `{name}`, which stands for all the rest, slashes included. */
export function splitTemplate(template: string): { start: string; name: string | undefined } {
  const [start = '', name] = template.split(/[{}]/);
  return { start, name };
}

/** It refuses names that it does not know: a misspelt condition must not become a plain write. */
export function readParameters<Table extends ParameterTable>(
  table: Table,
  template: string,
  target: string,
): ValuesOf<Table> {
  const path = pathOf(target);
  const { start, name: inPath } = splitTemplate(template);
  const inQuery = Object.keys(table).filter((name) => name !== inPath);
  const given = new Map(inQuery.map((name): [string, Buffer[]] => [name, []]));
  const query = target.slice(path.length + 1).replaceAll('+', ' ');
  for (const pair of query.split('&').filter(Boolean)) {
    const [name = '', ...value] = pair.split('=');
    const values = given.get(name);
    if (values === undefined) {
      const known = inQuery.join(', ') || 'none';
      throw invalidInput(`there is no parameter ${quote(name)}; this route takes ${known}`);
    }
    values.push(toRawBytes(value.join('=')));
  }
  if (inPath !== undefined) given.set(inPath, [toRawBytes(path.slice(start.length))]);
  return Object.fromEntries(
    Object.entries(table).map(([name, { read }]) => [name, read(given.get(name) ?? [], name)]),
  ) as ValuesOf<Table>;
}

function toRawBytes(escaped: string): Buffer {
  if (/%(?![\da-f]{2})/i.test(escaped))
    throw invalidInput(`${quote(escaped)} is not percent-encoded; write a "%" as %25`);
  const toByte = (escape: string): string => String.fromCharCode(parseInt(escape.slice(1), 16));
  return Buffer.from(escaped.replace(/%../g, toByte), 'latin1');
}

/** `convert` gives undefined for what is not `wanted`. */
function kind<Value>(schema: object, wanted: string, convert: (raw: Buffer) => Value | undefined) {
  return (description: string): Parameter<Value | undefined> => ({
    description,
    schema,
    read([raw, again], name) {
      if (again !== undefined) throw invalidInput(`${name} is given twice; give it once`);
      if (raw === undefined) return undefined;
      const value = convert(raw);
      if (value !== undefined) return value;
      throw invalidInput(`${name} must be ${wanted}, not ${quote(raw.toString())}`);
    },
  });
}

function toNumber(raw: Buffer): number | undefined {
  return WHOLE_NUMBER.test(raw.toString()) ? Number(raw.toString()) : undefined;
}

export const bytes = kind({ type: 'string' }, 'bytes', (raw) => raw);

export const text = kind({ type: 'string' }, 'UTF-8', (raw) =>
  isUtf8(raw) ? raw.toString() : undefined,
);

export const count = kind({ type: 'integer', minimum: 0 }, 'a whole number from 0 up', toNumber);

/** Python writes True. */
export const flag = kind({ type: 'boolean' }, 'true or false', (raw) =>
  /^(true|false)$/i.test(raw.toString()) ? /^t/i.test(raw.toString()) : undefined,
);

export const place = kind({ type: 'string' }, 'a height or a cursor', (raw) => {
  refuseNewerCursor(raw.toString());
  return isAnyCursor(raw.toString()) ? raw.toString() : toNumber(raw);
});

export function required<Value>(parameter: Parameter<Value | undefined>): Parameter<Value> {
  return {
    ...parameter,
    isRequired: true,
    read(given, name) {
      const value = parameter.read(given, name);
      if (value !== undefined) return value;
      throw invalidInput(`this route needs the parameter ${name}; add ?${name}=`);
    },
  };
}

/** Undefined unless it is given at least once. */
export function repeatable<Value>(
  parameter: Parameter<Value | undefined>,
): Parameter<Value[] | undefined> {
  const { read } = required(parameter);
  return {
    description: parameter.description,
    schema: { type: 'array', items: parameter.schema },
    read: (given, name) => (given.length === 0 ? undefined : given.map((raw) => read([raw], name))),
  };
}
