// A `where` that the user gives to one of our functions, for TypeORM to turn into SQL.
import { FindOperator } from 'typeorm';
import { isPlainObject, isStruct } from '../../support/objects';

/** TypeORM may drop such a part, and then match more rows than were meant. */
export function isVague(where: unknown): boolean {
  if (!Array.isArray(where) && !isPlainObject(where)) return where === undefined || where === null;
  const parts = Object.values(where);
  return parts.length === 0 || parts.some(isVague);
}

/** TypeORM writes what a column's transformer gives into the operator itself, so each query needs its own. */
export function withOwnOperators<Where>(where: Where): Where {
  if (!hasOperator(where)) return where;
  if (Array.isArray(where)) return where.map(withOwnOperators) as Where;
  const parts = Object.entries(where as object).map(([key, part]) => [key, withOwnOperators<unknown>(part)]);
  return Object.setPrototypeOf(Object.fromEntries(parts), Object.getPrototypeOf(where) as object) as Where;
}

/** A condition may be an instance, and so may a column's value, whose parts can run in circles. */
function hasOperator(where: unknown, seen = new Set<unknown>()): boolean {
  if (where instanceof FindOperator) return true;
  if (seen.has(where) || !(Array.isArray(where) || isStruct(where))) return false;
  seen.add(where);
  return Object.values(where).some((part) => hasOperator(part, seen));
}
