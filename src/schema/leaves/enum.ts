import { misuse } from '../../support/errors';
import { isNumeric, rounded } from '../../support/exact-number';
import { type LeafType, MISMATCH, type ScalarKind } from '../types';
import { repaired } from './primitives';

/** What an enum or a list of literals may hold. */
export type Literal = string | number | boolean;

export function enumLeaf(source: readonly Literal[] | Readonly<Record<string, Literal>>): LeafType {
  const members: readonly Literal[] = Array.isArray(source) ? [...(source as Literal[])] : valuesOf(source);
  if (members.length === 0) throw misuse('schema', 'enumOf needs at least one member');

  const allowed = new Set<unknown>(members);
  const kinds = new Set(members.map((member) => typeof member as ScalarKind));
  const asMember = (value: unknown): unknown => (allowed.has(value) ? value : MISMATCH);
  const soleMatch = (text: string, fold: (text: string) => string): unknown => {
    const matches = members.filter((member) => fold(String(member)) === fold(text));
    return matches.length === 1 ? matches[0] : MISMATCH;
  };
  const coerce = (text: string): unknown => soleMatch(text, String);
  const expected = `one of ${members.map((member) => JSON.stringify(member)).join(', ')}`;

  return {
    shape: 'leaf',
    name: expected,
    expected,
    scalar: kinds.size === 1 ? [...kinds][0] : undefined,
    jsonSchema: { enum: members },
    is: (value) => allowed.has(value),
    encode: asMember,
    decode: (json) => asMember(rounded(json)),
    coerce,
    repair(json) {
      if (typeof json !== 'string' && !isNumeric(json)) return undefined;
      const inAnyCase = soleMatch(String(json), (text) => text.toLowerCase());
      return repaired(coerce(String(json)), 'enum-type') ?? repaired(inAnyCase, 'enum-case');
    },
    convertsFrom: ['String', 'Number', 'Boolean'],
    convert: (value) => (typeof value === 'string' ? coerce(value) : MISMATCH),
  };
}

/** A numeric enum also maps each number back to its name. Those entries are not members. */
function valuesOf(enumObject: object): Literal[] {
  const entries = new Map(Object.entries(enumObject) as [string, Literal][]);
  const isReverse = (key: string, value: Literal): boolean =>
    typeof value === 'string' && entries.get(value) === Number(key);
  return [...entries].filter(([key, value]) => !isReverse(key, value)).map(([, value]) => value);
}
