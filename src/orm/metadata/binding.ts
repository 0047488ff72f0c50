import type { DataSource, EntityMetadata } from 'typeorm';
import type { Dialect } from '../../dialect/dialect';
import { slotKeyOf } from '../../schema/slots';
import type { ScalarKind } from '../../schema/types';
import type { Whereabouts } from '../../support/errors';
import { type Class, type Dictionary, findDescriptor, isObject } from '../../support/objects';
import type { ColumnSpec } from '../declare/column-spec';
import { databaseOf, idOf } from './row-key';
import type { Storage } from './storage';

export type ColumnMetadata = EntityMetadata['columns'][number];

/** A JSON column of one entity in one DataSource. */
export class Binding {
  readonly property: string;
  readonly slotKey: symbol;
  /** Whether the value is parsed on load and assigned: with `lazy: false`, or to the class's own setter. */
  readonly prefersPlainProperty: boolean;
  /** The class that has the property, if there is one. */
  readonly holderClass: Class | undefined;
  /** The generated columns that mirror a path, by the JSON of its stored steps. */
  readonly pathColumns = new Map<string, { column: ColumnMetadata; kind: ScalarKind }>();
  /** The embedded properties between the entity and the column. */
  private readonly embeddedPath: string[];

  constructor(
    readonly spec: ColumnSpec,
    readonly column: ColumnMetadata,
    readonly metadata: EntityMetadata,
    readonly dataSource: DataSource,
    readonly dialect: Dialect | undefined,
    readonly storage: Storage,
  ) {
    this.property = column.propertyName;
    this.slotKey = slotKeyOf(this.property);
    this.embeddedPath = column.embeddedMetadata?.parentPropertyNames ?? [];
    const owner = column.embeddedMetadata?.type ?? metadata.target;
    this.holderClass = typeof owner === 'function' ? (owner as Class) : undefined;
    const inherited = findDescriptor(
      (this.holderClass?.prototype as object | undefined) ?? null,
      this.property,
    );
    this.prefersPlainProperty = spec.options.lazy === false || inherited?.set !== undefined;
  }

  /** False for a child entity's column as seen from its parent in single-table inheritance. */
  get isOwn(): boolean {
    return !this.metadata.childEntityMetadatas.some(({ target }) => target === this.column.target);
  }

  /** The object that has the column's property: the entity, or one of its embeddeds. */
  holderOf(entity: unknown): Dictionary | undefined {
    let holder = entity;
    for (const property of this.embeddedPath) holder = isObject(holder) ? holder[property] : undefined;
    return isObject(holder) ? holder : undefined;
  }

  /** Like `holderOf`, but creates missing embeddeds. */
  ensureHolder(entity: object): Dictionary {
    let holder = entity as Dictionary;
    if (!this.column.embeddedMetadata) return holder;
    for (const embedded of this.column.embeddedMetadata.embeddedMetadataTree) {
      holder = (holder[embedded.propertyName] ??= embedded.create() as unknown) as Dictionary;
    }
    return holder;
  }

  isSameColumn(other: Binding): boolean {
    return (
      other === this ||
      (other.column.databaseName === this.column.databaseName &&
        other.metadata.tablePath === this.metadata.tablePath &&
        databaseOf(other.dataSource) === databaseOf(this.dataSource))
    );
  }

  whereabouts(rowKey?: unknown): Whereabouts {
    const place = { entity: this.metadata.name, property: this.column.propertyPath };
    return rowKey === undefined ? place : { ...place, id: idOf(this.metadata, rowKey) };
  }
}

const NONE: readonly Binding[] = [];

export const bindings = new WeakMap<EntityMetadata, readonly Binding[]>();

export function bindingsOf(metadata: EntityMetadata | undefined): readonly Binding[] {
  return (metadata && bindings.get(metadata)) ?? NONE;
}

export function bindingFor(
  metadata: EntityMetadata | undefined,
  column: ColumnMetadata,
): Binding | undefined {
  for (const binding of bindingsOf(metadata)) if (binding.column === column) return binding;
  return undefined;
}
