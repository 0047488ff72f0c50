import type { Class } from '../support/objects';
import type { FieldDeclaration } from './declaring/declarations';
import type { StandardSchema } from './standard-schema';

/** What the core must know of an entity's property. */
export interface ColumnTraits {
  readonly role: 'scalar' | 'json' | 'embedded' | 'relation';
  /** A patch changes it only when `only` names it. */
  readonly isProtected: boolean;
  /** Set on a primary column. */
  readonly key?: 'assigned' | 'generated';
  readonly isVersion?: boolean;
  /** Where a lazy relation keeps what it has loaded. Reading the property itself would run a query. */
  readonly cacheProperty?: string;
  readonly validate?: boolean | StandardSchema;
}

/**
 * All that a layer asks of the layers that it may not import. The entry points plug in the answers.
 * With only `typeorm-rich-json/core` loaded, no class is an entity and no property is tracked.
 */
export interface Port {
  /** Gives a model's class a `toJSON`. The codec supplies this, and the ORM all the rest. */
  installToJson(target: Class): void;
  isEntity(target: Class): boolean;
  /** The columns, embeddeds and relations of an entity or embedded. */
  columnsOf(target: Class): Map<string, FieldDeclaration> | undefined;
  /** The value that marks a child entity's rows in single-table inheritance. */
  discriminatorOf(target: Class): string | undefined;
  /** Whether an entity's row has a JSON column that its query did not select. */
  isPartlyLoaded(holder: object): boolean;
  markPartlyLoaded(holder: object): void;
  /** For a tracked property, a function that takes back any later assignment. Neither parses the column. */
  checkpoint(holder: object, property: string): (() => void) | undefined;
  /** Says that a tracked property is about to be read in order to be edited. */
  expectEdit(holder: object, property: string): void;
  /** Lets a clone of a column's value be saved as an edit of that value. */
  noteClone(original: unknown, clone: unknown): void;
  /** Gives `target` the same column, tracked apart and still unread if it was. False if it is not tracked. */
  cloneTracked(source: object, target: object, property: string, clone: (value: unknown) => unknown): boolean;
}

export const port: Port = {
  installToJson: () => undefined,
  isEntity: () => false,
  columnsOf: () => undefined,
  discriminatorOf: () => undefined,
  isPartlyLoaded: () => false,
  markPartlyLoaded: () => undefined,
  checkpoint: () => undefined,
  expectEdit: () => undefined,
  noteClone: () => undefined,
  cloneTracked: () => false,
};

export function plugIn(answers: Partial<Port>): void {
  Object.assign(port, answers);
}
