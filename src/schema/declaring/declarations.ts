import { entryOf } from '../../support/collections';
import { type JsonError, misuse } from '../../support/errors';
import { type Class, setHidden } from '../../support/objects';
import type { ColumnTraits, ModelType, Upgrade } from '../types';

/** How a field is stored. */
export interface JsonFieldOptions {
  /** The key in stored text. Default: the property's name. */
  name?: string;
  /** Former keys, which are read and never written. */
  aliases?: readonly string[];
}

/** How a model's documents evolve. */
export interface JsonModelOptions {
  /** The current version. Default 1. */
  version?: number;
  /** For each version from 2 on, the step that leads to it. Steps see stored names. */
  upgrades?: Record<number, Upgrade>;
  /** The stored key of the version. Default `_v`. */
  versionKey?: string;
  /** What happens to stored keys that the model does not declare. Default `'keep'`. */
  unknownKeys?: 'keep' | 'drop' | 'reject';
}

export interface FieldDeclaration extends JsonFieldOptions {
  /** Gives a type expression or a compiled type. */
  type?: () => unknown;
  column?: ColumnTraits;
}

/** What the decorators have recorded about one class, leaving its base classes aside. */
export interface Declaration {
  readonly fields: Map<string, FieldDeclaration>;
  readonly ignored: Set<string>;
  options?: JsonModelOptions;
}

/** What the ORM layer knows. The core asks through this, so that it never loads TypeORM. */
export interface EntityKnowledge {
  fieldsOf(target: Class): Map<string, FieldDeclaration>;
  isEntity(target: Class): boolean;
  /** The value that marks a child entity's rows in single-table inheritance. */
  discriminatorOf(target: Class): string | undefined;
}

export const hooks: { entities?: EntityKnowledge; onModel?: (target: Class) => void } = {};

export const compiledModels = new WeakMap<Class, ModelType>();
const declarations = new WeakMap<Class, Declaration>();

/** Shared by all copies of this package, so that one can tell when another has declared a class. */
const DECLARED = Symbol.for('typeorm-rich-json.declared');

export function declare(target: Class): Declaration {
  compiledModels.delete(target);
  return entryOf(declarations, target, () => {
    declarationOf(target);
    setHidden(target, DECLARED, true);
    hooks.onModel?.(target);
    return { fields: new Map(), ignored: new Set<string>() };
  });
}

export function declarationOf(target: Class): Declaration | undefined {
  const declaration = declarations.get(target);
  if (declaration || !Object.hasOwn(target, DECLARED)) return declaration;
  throw declaredElsewhere(target.name);
}

export function declaredElsewhere(name: string): JsonError {
  const remedy = 'run "npm ls typeorm-rich-json" and "npm dedupe" so that one is loaded';
  return misuse(
    'duplicate-package',
    `${name} was declared with another copy of typeorm-rich-json; ${remedy}`,
  );
}
