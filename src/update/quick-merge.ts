import type { ModelType } from '../schema/types';
import { isInstanceOf } from '../schema/values';
import { type Dictionary, isPlainObject } from '../support/objects';
import type { Scope } from './edit/scope';

const MAX_DEPTH = 8;

interface Assignment {
  holder: Dictionary;
  property: string;
  before: unknown;
  after: unknown;
}

/**
 * Applies the commonest patch, sound primitives for fields without rules in models that exist, in a fraction of the
 * time of the full walk. For any other patch it changes nothing and answers false.
 */
export function mergeQuickly(model: ModelType, target: object, patch: unknown, scope: Scope): boolean {
  const assignments: Assignment[] = [];
  if (!plan(model, target as Dictionary, patch, scope, assignments, 0)) return false;
  let done = 0;
  try {
    for (const { holder, property, after } of assignments) {
      holder[property] = after;
      done++;
    }
    return true;
  } catch (error) {
    // A setter or a frozen object has refused.
    for (const { holder, property, before } of assignments.slice(0, done).reverse()) {
      holder[property] = before;
    }
    throw error;
  }
}

function plan(
  model: ModelType,
  holder: Dictionary,
  patch: unknown,
  scope: Scope,
  assignments: Assignment[],
  depth: number,
): boolean {
  if (!isPlainObject(patch) || depth > MAX_DEPTH) return false;
  for (const property in patch) {
    const field = model.byProperty.get(property);
    if (
      !field ||
      model.rules.has(property) ||
      property === model.tag?.key ||
      !Object.hasOwn(patch, property)
    ) {
      return false;
    }
    const { column } = field;
    const inner = scope.enter(property, field);
    if (inner.isClosed || column?.role === 'relation' || column?.validate !== undefined) return false;

    const { type } = field;
    const part = patch[property];
    if (type.shape === 'model') {
      if (!isPlainObject(part)) return false;
      const nested = holder[property];
      if (!isInstanceOf(type, nested) || !plan(type, nested, part, inner, assignments, depth + 1)) {
        return false;
      }
    } else {
      if (type.shape !== 'leaf' || type.copy || !inner.isOpen || column?.role === 'json') return false;
      const before = holder[property];
      if (before === undefined || type.decode(part) !== part) return false;
      if (part !== before) assignments.push({ holder, property, before, after: part });
    }
  }
  return true;
}
