import { when } from '../../dialect/sql-text';
import { isList } from '../../support/objects';
import { compare, isIn, isObjectCondition, isValueAtIndex } from './comparisons';
import { memberFor } from './operands';
import type { ItemTest, Place } from './place';
import { allOf, certainly, negated, type Predicate, someOf } from './predicate';
import { isSameObject } from './stored-json';

// Conditions on a whole array, whose items are compared as their declared type says.

/** Whether each of the values is among the items. An object matches an item that has its values, and perhaps more. */
export function hasAll(place: Place, values: unknown[]): Predicate {
  const list = listAt(place);
  return allOf(place.route.nonEmpty(values).map((value) => list.some((item) => matches(item, value))));
}

export function hasAny(place: Place, values: unknown[]): Predicate {
  return listAt(place).some((item) => matchesAny(item, values));
}

export function hasOnly(place: Place, values: unknown[]): Predicate {
  const isArray = certainly({ sql: `${place.functions.kindOf(place.json)} = 'array'` });
  return allOf([isArray, every(listAt(place), (item) => matchesAny(item, values))]);
}

/** Whether the whole value is this one. As with a single value, that is unknown where none of its kind is stored. */
export function equals(place: Place, value: unknown): Predicate {
  if (value === null) return place.isNull();
  const own = place.as(memberFor(place.route.type, value));
  if (isObjectCondition(own, value)) return isSameObject(own, value);
  if (own.route.type.shape === 'leaf' || !isList(value)) return compare(own, '=', value);

  const [list, items] = [listAt(own), [...value]];
  const { type } = list.route;
  const sameItems = type.shape === 'list' && type.unordered ? inAnyOrder(list, items) : inOrder(list, items);
  return { sql: when(`${place.functions.kindOf(place.json)} = 'array'`, certainly(allOf(sameItems)).sql) };
}

function inAnyOrder(list: Place, values: unknown[]): Predicate[] {
  return [
    ...values.map((value) => list.some((item) => equals(item, value))),
    every(list, (item) => someOf(values.map((value) => equals(item, value)))),
  ];
}

function inOrder(list: Place, values: unknown[]): Predicate[] {
  const { type } = list.route;
  const sameSize = compare(list.sized('array'), '=', values.length);
  return (type.shape === 'list' && type.tuple) || !areSingle(list.step(0), values)
    ? [sameSize, ...values.map((value, index) => equals(list.step(index), value))]
    : [sameSize, every(list, isValueAtIndex(list, values))];
}

function every(list: Place, test: ItemTest): Predicate {
  return negated(list.some((item, index) => negated(certainly(test(item, index)))));
}

function matches(place: Place, value: unknown): Predicate {
  if (value === null) return place.isNull();
  const own = place.as(memberFor(place.route.type, value));
  if (isList(value)) return hasAll(own, [...value]);
  return isObjectCondition(own, value) ? own.eachKey(value, matches) : compare(own, '=', value);
}

function matchesAny(item: Place, values: unknown[]): Predicate {
  return areSingle(item, values) ? isIn(item, values) : someOf(values.map((value) => matches(item, value)));
}

function areSingle(item: Place, values: unknown[]): boolean {
  return (
    item.route.type.shape !== 'choice' &&
    !values.some((value) => isList(value) || isObjectCondition(item, value))
  );
}

function listAt(place: Place): Place {
  const type = memberFor(place.route.type, []);
  if (type.shape !== 'list' && type.shape !== 'any') throw place.route.error(`${type.name} is not a list`);
  return place.as(type);
}
