// A `where` that the user gives to one of our functions, for TypeORM to turn into SQL.
import { FindOperator } from 'typeorm';
import { isPlainObject } from '../../support/objects';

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

function hasOperator(where: unknown): boolean {
  if (where instanceof FindOperator) return true;
  return (Array.isArray(where) || isPlainObject(where)) && Object.values(where).some(hasOperator);
}
