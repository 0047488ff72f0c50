import { FindOperator } from 'typeorm';
import { PlainReader } from '../../codec/read/plain-reader';
import type { Bind } from '../../dialect/json-functions';
import { memberForInput } from '../../schema/choices';
import type { ChoiceType, Type } from '../../schema/types';
import { describeValue, isList, isMap, isPlainObject, isStruct } from '../../support/objects';
import { compare, isIn, isObjectCondition, like } from './comparisons';
import type { JsonSql } from './json-sql';
import { equals, hasAll, hasAny, hasOnly } from './lists';
import { memberFor } from './operands';
import type { OperatorType } from './operators';
import { Place, type Query } from './place';
import { allOf, negated, type Predicate, someOf } from './predicate';
import { Route } from './route';
import { hasKey, jsonContains } from './stored-json';

const COMPARISONS = new Map([
  ['lessThan', '<'],
  ['lessThanOrEqual', '<='],
  ['moreThan', '>'],
  ['moreThanOrEqual', '>='],
]);

const LIST_OPERATORS = new Map([
  ['arrayContains', hasAll],
  ['arrayOverlap', hasAny],
  ['arrayContainedBy', hasOnly],
]);

/** Compiles TypeORM's nested `where` for one JSON column. As in SQL, a missing value meets no comparison, negated or not. */
export function compileWhere(sql: JsonSql, bind: Bind, condition: unknown): string {
  let subqueries = 0;
  const query: Query = {
    sql,
    bind,
    acceptsAbsence: false,
    nextAlias: (): string => `JSON_ITEM_${++subqueries}`,
  };
  const test = match(new Place(query, new Route(sql.binding)), condition).sql;
  // Without this, a corrupt row would pass IsNull and Not as if it were empty.
  const isValid = query.acceptsAbsence && sql.dialect.json.isValid(sql.column(), sql.binding.storage.type);
  return isValid ? `(${test} AND (${sql.column()} IS NULL OR ${isValid}))` : `(${test})`;
}

function match(place: Place, condition: unknown): Predicate {
  const { route } = place;
  if (condition instanceof FindOperator) return operate(place, condition as FindOperator<unknown>);
  if (condition === null) return place.isNull();
  if (route.type.shape === 'list' && route.type.tuple) return eachPosition(place, condition);
  if (Array.isArray(condition)) {
    if (!condition.every((part) => isStruct(part) || isMap(part))) {
      throw route.error('an array of values is ambiguous; use In(…), Equal(…) or ArrayContains(…)');
    }
    return someOf(matchEach(place, condition));
  }

  switch (route.type.shape) {
    case 'choice':
      return inAnyMember(place, route.type, condition, (member) => match(member, condition));
    case 'list':
      return place.some((item) => match(item, condition));
    case 'leaf':
    case 'dict':
    case 'model':
    case 'union':
    case 'any':
      return isObjectCondition(place, condition)
        ? place.eachKey(condition, match)
        : compare(place, '=', condition);
  }
}

function matchEach(place: Place, conditions: unknown[]): Predicate[] {
  return place.route.nonEmpty(conditions).map((condition) => match(place, condition));
}

/** A tuple takes an array of conditions, or an object with some of its indexes. */
function eachPosition(place: Place, condition: unknown): Predicate {
  if (!Array.isArray(condition) && !isPlainObject(condition)) {
    throw place.route.error(
      'a tuple takes a condition for each position, such as [MoreThan(1), 2] or { 0: 1 }',
    );
  }
  return place.eachKey({ ...condition }, match);
}

/** A value in an `anyOf` is looked for in the member that it could be, and in a list's items. */
function inAnyMember(
  place: Place,
  choice: ChoiceType,
  sample: unknown,
  test: (member: Place) => Predicate,
): Predicate {
  const list = choice.members.get('array');
  const fitsList = list?.shape === 'list' && !list.tuple && !isList(sample) && couldBe(list.item, sample);
  const own = memberForInput(choice, sample);
  const members = [...new Set([own, fitsList ? list : undefined])].flatMap((member) => member ?? []);
  if (members.length === 0) {
    throw place.route.error(`no member of ${choice.name} takes ${describeValue(sample)}`);
  }
  const { sql, hint } = someOf(members.map((member) => test(place.as(member))));
  // A value of another member fails the test, which only a missing one leaves unknown.
  return { sql: `(${sql} AND (${sql} IS NOT NULL OR (NULL AND ${place.isNull().sql})))`, hint };
}

function operate(place: Place, operator: FindOperator<unknown>): Predicate {
  const { route } = place;
  const type = operator.type as OperatorType;
  const value: unknown = operator.child ?? operator.value;
  const values = isList(value) ? [...value] : [];

  const onList = LIST_OPERATORS.get(type);
  if (onList && !isList(value)) throw route.error(`A${type.slice(1)} takes an array`);
  if (onList) return onList(place, values);
  if (type === 'isNull') return place.isNull();
  if (type === 'not') {
    place.query.acceptsAbsence = true;
    return negated(match(place, value));
  }
  if (type === 'jsonContains') return jsonContains(place, value);
  if (type === 'jsonLength') return match(sizeAt(place), value);
  if (type === 'equal' && isList(value)) return equals(place, value);
  // On a list of values, And(MoreThan(1), LessThan(5)) is about one and the same item.
  if ((type === 'and' || type === 'or') && !(route.type.shape === 'list' && values.every(isAboutOneItem))) {
    return (type === 'and' ? allOf : someOf)(matchEach(place, values));
  }

  if (route.type.shape === 'list') return place.some((item) => operate(item, operator));
  if (type === 'jsonHasKey') return hasKey(place, value);
  if (route.type.shape === 'choice' && type === 'in' && values.length > 0) {
    return someOf(matchEach(place, values));
  }
  if (route.type.shape === 'choice' && value !== null && type !== 'in') {
    return inAnyMember(place, route.type, values[0] ?? value, (member) => operate(member, operator));
  }

  const comparison = COMPARISONS.get(type);
  if (comparison) return compare(place, comparison, value);
  if (type === 'equal') return equals(place, value);
  if (type === 'between') return allOf([compare(place, '>=', values[0]), compare(place, '<=', values[1])]);
  if (type === 'in') return isIn(place, values);
  if (type === 'like' || type === 'ilike') return like(place, value, { ignoresCase: type === 'ilike' });
  throw route.error(
    `the operator "${type}" is not supported inside JSON; see jsonPath() for SQL of your own`,
  );
}

function sizeAt(place: Place): Place {
  const { type } = place.route;
  const { shape } = memberFor(type, []);
  if (shape === 'list' || shape === 'any') return place.sized('array');
  if (memberFor(type, new Map()).shape === 'dict') return place.sized('object');
  throw place.route.error(`JsonLength needs an array, Set, Map or record, and this is ${type.name}`);
}

function isAboutOneItem(operator: unknown): boolean {
  if (!(operator instanceof FindOperator)) return false;
  if (operator.type === 'equal') return !isList(operator.value);
  return COMPARISONS.has(operator.type) || /^(?:between|in|i?like)$/.test(operator.type);
}

function couldBe(type: Type, input: unknown): boolean {
  if (type.shape === 'choice') return memberForInput(type, input) !== undefined;
  if (type.shape !== 'leaf') return type.shape === 'any' || isStruct(input);
  const reader = new PlainReader();
  reader.read(type, input);
  return reader.trail.issues.length === 0;
}
