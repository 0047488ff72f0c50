import { PlainReader } from '../../codec/read/plain-reader';
import { Writer } from '../../codec/write/writer';
import type { PatternPart } from '../../dialect/json-functions';
import { leafOfValue } from '../../schema/leaves/built-in';
import { MISMATCH, type ScalarKind } from '../../schema/types';
import { groupBy } from '../../support/collections';
import { isMap, isStruct } from '../../support/objects';
import { asOperand, sqlKindOf } from './operands';
import type { ItemTest, Place } from './place';
import { allOf, type Predicate, someOf } from './predicate';

// Conditions on a single value, which is compared as its declared type says.

interface Operand {
  kind: ScalarKind;
  json: unknown;
}

export function compare(place: Place, operator: string, value: unknown): Predicate {
  const { route, functions, query } = place;
  if (operator !== '=' && route.type.shape === 'leaf' && route.type.isUnsortable) {
    throw route.error('SQL cannot order a custom type without compareAs');
  }
  const operand = operandOf(place, value);
  const sql = functions.operand(operand.json, operand.kind, query.bind);
  const fragments = operator === '=' ? spellingsOf([operand]) : undefined;
  return place.scalar(operand.kind, (scalar) => `${scalar} ${operator} ${sql}`, fragments);
}

export function isIn(place: Place, values: unknown[]): Predicate {
  const operands = values.filter((value) => value !== null).map((value) => operandOf(place, value));
  const tests = [...groupBy(operands, ({ kind }) => kind)].map(([kind, group]) => {
    const list = group.map(({ json }) => place.functions.operand(json, kind, place.query.bind)).join(', ');
    return place.scalar(kind, (scalar) => `${scalar} IN (${list})`, spellingsOf(group));
  });
  return someOf(values.includes(null) ? [...tests, place.isNull()] : tests);
}

/** The test that an item of the list is the value with its index. One test for all keeps the SQL of a long list short. */
export function isValueAtIndex(list: Place, values: unknown[]): ItemTest {
  const { functions, query } = list;
  const operands = values.flatMap((value, at) =>
    value === null ? [] : { at, ...operandOf(list.step(at), value) },
  );
  const nulls = values.flatMap((value, at) => (value === null ? at : []));
  return (item, index) => {
    const tests = [...groupBy(operands, ({ kind }) => kind)].map(([kind, group]) => {
      const cases = group.map(
        ({ at, json }) => `WHEN ${at} THEN ${functions.operand(json, kind, query.bind)}`,
      );
      return item.scalar(kind, (scalar) => `${scalar} = CASE ${index} ${cases.join(' ')} END`);
    });
    if (nulls.length > 0) tests.push(allOf([{ sql: `${index} IN (${nulls.join(', ')})` }, item.isNull()]));
    return someOf(tests);
  };
}

export function like(place: Place, pattern: unknown, { ignoresCase }: { ignoresCase: boolean }): Predicate {
  const { route, functions, query } = place;
  const isText =
    route.type.shape === 'any' || (route.type.shape === 'leaf' && sqlKindOf(route.type) === 'string');
  if (!isText || typeof pattern !== 'string') {
    throw route.error(`Like needs a string field and a string, and this is ${route.type.name}`);
  }
  const parts = [...place.searchable(pattern).matchAll(/([%_])|\\?(.)/gsu)].map(
    ([, wildcard, literal]) => (wildcard ? { wildcard } : { literal }) as PatternPart,
  );
  return place.scalar('string', (scalar) => functions.like(scalar, parts, query.bind, { ignoresCase }));
}

export function isObjectCondition({ route }: Place, condition: unknown): condition is object {
  return route.type.shape !== 'leaf' && (isStruct(condition) || isMap(condition));
}

/** A value of the condition, read by the declared type and written as the column would store it. */
function operandOf(place: Place, value: unknown): Operand {
  const { route } = place;
  const type = route.type.shape === 'any' ? leafOfValue(value) : route.type;
  if (type?.shape !== 'leaf') {
    throw route.error(`${route.type.name} cannot be compared with a single value; name a value inside it`);
  }

  const reader = new PlainReader();
  const rich = reader.read(type, value ?? undefined);
  const [issue] = reader.trail.issues;
  if (issue) throw route.error(issue.message);

  const json = asOperand(type, new Writer('plain').write(type, rich));
  if (json === MISMATCH) throw route.error(`${type.name} is not encoded as its compareAs says`);
  const kind = sqlKindOf(type) ?? leafOfValue(json)?.scalar;
  if (!kind) throw route.error(`${type.name} is stored as an object, which cannot be compared as a whole`);
  return { kind, json: place.searchable(json) };
}

/** The JSON that equals one of the operands. A date or a decimal has too many spellings to list. */
function spellingsOf(operands: Operand[]): string[] | undefined {
  if (operands.some(({ kind }) => kind === 'date' || kind === 'decimal')) return undefined;
  // Past 2^53, many integers are one double.
  if (operands.some(({ json }) => typeof json === 'number' && Math.abs(json) > Number.MAX_SAFE_INTEGER)) {
    return undefined;
  }
  return operands.flatMap(({ kind, json }) => {
    if (kind === 'bigint') return [JSON.stringify(json), String(json)];
    // C and older PHP write 0.1 as 0.10000000000000001.
    const isFraction = typeof json === 'number' && !Number.isInteger(json);
    return isFraction ? [String(json), json.toPrecision(17)] : JSON.stringify(json);
  });
}
