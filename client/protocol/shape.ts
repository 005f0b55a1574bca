/**
 * The shapes of the JSON files that a verifier reads. Zod would do, but even its smallest form does
 * not fit in the 30 KB of `veridur/verify`, and it is slow to load for a command.
 */

import { VerificationError } from '../../crypto/assert.js';
import { quote } from './errors.js';

/** Returns a copy, with no fields but those that it has checked. @throws Misshapen */
export type Shape<Value> = (json: unknown, path?: string) => Value;

type Fields = Record<string, Shape<unknown>>;
type ValuesOf<Given extends Fields> = { [Name in keyof Given]: ReturnType<Given[Name]> };

export class Misshapen extends VerificationError {
  /** `path` is such as `members.1.key`, or empty for the whole. */
  constructor(
    readonly path: string,
    problem: string,
  ) {
    super(`${path === '' ? 'its top level' : quote(path)}: ${problem}`);
  }
}

function such<Value>(expected: string, isSuch: (json: unknown) => boolean): Shape<Value> {
  return (json, path = '') => {
    if (!isSuch(json)) throw new Misshapen(path, `expected ${expected}`);
    return json as Value;
  };
}

function within(path: string | undefined, name: string | number): string {
  return path ? `${path}.${name}` : `${name}`;
}

const anyObject = such<Record<string, unknown>>(
  'an object',
  (json) => typeof json === 'object' && json !== null && !Array.isArray(json),
);

export const number = such<number>('a number', Number.isFinite);

export function wholeNumber(min = 0, max = Number.MAX_SAFE_INTEGER): Shape<number> {
  return such(
    `a whole number from ${min}`,
    (json) => typeof json === 'number' && Number.isInteger(json) && json >= min && json <= max,
  );
}

export const string = such<string>('a string', (json) => typeof json === 'string');

export const unicode = such<string>(
  'Unicode text',
  (json) => typeof json === 'string' && json.isWellFormed(),
);

export function hex(bytesMin = 0, bytesMax = Infinity): Shape<string> {
  return such('pairs of lowercase hex digits', (json) => {
    if (typeof json !== 'string' || json.length % 2 !== 0) return false;
    return json.length >= 2 * bytesMin && json.length <= 2 * bytesMax && !/[^0-9a-f]/.test(json);
  });
}

export function oneOf<const Value>(...values: Value[]): Shape<Value> {
  return such(values.join(' or '), (json) => values.includes(json as Value));
}

export function nullable<Value>(shape: Shape<Value>): Shape<Value | null> {
  return (json, path) => (json === null ? null : shape(json, path));
}

export function optional<Value>(shape: Shape<Value>): Shape<Value | undefined> {
  return (json, path) => (json === undefined ? undefined : shape(json, path));
}

export function list<Item>(item: Shape<Item>, countMin = 0, countMax = Infinity): Shape<Item[]> {
  const anyList = such<unknown[]>(
    countMax === Infinity ? 'a list' : `a list of ${countMin} to ${countMax} items`,
    (json) => Array.isArray(json) && json.length >= countMin && json.length <= countMax,
  );
  return (json, path) =>
    Array.from(anyList(json, path), (each, index) => item(each, within(path, index)));
}

/** An object whose fields may have any names. */
export function record<Value>(value: Shape<Value>): Shape<Record<string, Value>> {
  return (json, path) =>
    Object.fromEntries(
      Object.entries(anyObject(json, path)).map(([name, each]) => [
        name,
        value(each, within(path, name)),
      ]),
    );
}

/** An object with at least these fields. */
export function having<Given extends Fields>(fields: Given): Shape<ValuesOf<Given>> {
  const shapes = Object.entries(fields);
  return (json, path) => {
    const given = anyObject(json, path);
    const copy: Record<string, unknown> = {};
    for (const [name, shape] of shapes) {
      const value = shape(given[name], within(path, name));
      if (value !== undefined) copy[name] = value;
    }
    return copy as ValuesOf<Given>;
  };
}

/** An object with these fields and no others. */
export function exactly<Given extends Fields>(fields: Given): Shape<ValuesOf<Given>> {
  const known = having(fields);
  return (json, path = '') => {
    const copy = known(json, path);
    const unknown = Object.keys(json as object).find((name) => !Object.hasOwn(fields, name));
    if (unknown !== undefined) throw new Misshapen(path, `unknown field ${quote(unknown)}`);
    return copy;
  };
}

/** A later format may have any shape, so its number is read first. It is 0 if there is none. */
export function formatOf(json: unknown): number {
  const format = (json as { format?: unknown } | null | undefined)?.format;
  return typeof format === 'number' ? format : 0;
}
