import type { Infer, JsonType } from '../schema/declaring/expressions';
import type { PathFilter } from '../update/merge/merge';
import type { DataKeys, Path } from '../update/merge/patch-types';

/** Copies one kind of object into another. Made by `createMapper`. */
export interface Mapper<Source, Target> {
  /** Makes a new target. */
  readonly map: (source: Source) => Target;
  /** Makes a new target for each source. */
  readonly mapMany: (sources: Iterable<Source>) => Target[];
  /** Fills an existing target, all or nothing. */
  readonly mapInto: (source: Source, target: Target) => Target;
}

/** Converts values of one type wherever a field of another is wanted. */
export interface Converter<From extends JsonType = JsonType, To extends JsonType = JsonType> {
  from: From;
  to: To;
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- a list of converters cannot infer each pair
  convert(value: JsonType extends From ? any : Infer<From>): JsonType extends To ? unknown : Infer<To>;
}

/** One item of a list or Map, or the value itself. */
export type ItemOf<T> =
  T extends ReadonlyMap<unknown, infer Value>
    ? Value
    : T extends readonly (infer Item)[] | ReadonlySet<infer Item>
      ? Item
      : T;

/** Where a target field comes from: a path into the source, a function of the source, or a nested mapper. */
export type FieldSource<Source, Value> =
  string | ((source: Source) => Value | undefined) | Pick<Mapper<never, NonNullable<ItemOf<Value>>>, 'map'>;

/** The sources of some of a target's fields. */
export type FieldMap<Source, Target> = { [K in DataKeys<Target>]?: FieldSource<Source, Target[K]> };

/** Holds if every name in `Fields` is the target's, and every path is the source's. */
export type CheckedFields<Source, Target, Fields> = {
  [K in keyof Fields]: K extends keyof Target
    ? Fields[K] extends string
      ? Path<Source, Fields[K]>
      : unknown
    : never;
};

/** Options of `copy`. `only` and `except` name paths in the target. */
export interface CopyOptions<
  Source = unknown,
  Target = unknown,
  Only extends string = string,
  Except extends string = string,
  Fields = FieldMap<Source, Target>,
> extends PathFilter<Target, Only, Except> {
  /** Whether a null in the source is copied. Default `'set'`. */
  nulls?: 'set' | 'skip';
  /** Sources for single fields of the target. */
  fields?: Fields & CheckedFields<Source, Target, Fields>;
  /** Gives the source's name for a target field. Where the source has nothing there, the field's own name is tried. */
  rename?: (targetField: string) => string;
  converters?: readonly Converter[];
}

/** Options of `createMapper`. */
export interface MapperOptions<
  Source = unknown,
  Target = unknown,
  Only extends string = string,
  Except extends string = string,
  Fields = FieldMap<Source, Target>,
> extends CopyOptions<Source, Target, Only, Except, Fields> {
  /** What happens to a target field with no source. Default `'error'`. */
  unmapped?: 'error' | 'ignore';
}
