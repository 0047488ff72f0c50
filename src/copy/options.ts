import type { Infer, JsonType } from '../schema/expressions';
import type { PathFilter } from '../update/merge';
import type { DataKeys, Leaf } from '../update/patch-types';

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

/** The dotted paths into `T`. They are checked three levels deep, and taken on trust below that. */
// prettier-ignore
export type SourcePath<T, Depth extends unknown[] = []> =
  unknown extends T ? string
  : Depth['length'] extends 3 ? string
  : T extends Leaf | null | undefined ? never
  : T extends readonly unknown[] | ReadonlySet<unknown> | ReadonlyMap<unknown, unknown> ? string
  : { [K in DataKeys<T>]: K | `${K}.${SourcePath<Awaited<T[K]>, [...Depth, K]>}` | `${K}${'[' | '('}${string}` }[DataKeys<T>];

/** One item of a list or Map, or the value itself. */
export type ItemOf<T> =
  T extends ReadonlyMap<unknown, infer Value>
    ? Value
    : T extends readonly (infer Item)[] | ReadonlySet<infer Item>
      ? Item
      : T;

/** Where a target field comes from: a path into the source, a function of the source, or a nested mapper. */
export type FieldSource<Source, Value> =
  | SourcePath<Source>
  | ((source: Source) => Value | undefined)
  | Pick<Mapper<never, NonNullable<ItemOf<Value>>>, 'map'>;

/** Options of `copy`. `only` and `except` name paths in the target. */
export interface CopyOptions<
  Source = unknown,
  Target = unknown,
  Only extends string = string,
  Except extends string = string,
> extends PathFilter<Target, Only, Except> {
  /** Whether a null in the source is copied. Default `'set'`. */
  nulls?: 'set' | 'skip';
  /** Sources for single fields of the target. */
  fields?: { [K in DataKeys<Target>]?: FieldSource<Source, Target[K]> };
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
> extends CopyOptions<Source, Target, Only, Except> {
  /** What happens to a target field with no source. Default `'error'`. */
  unmapped?: 'error' | 'ignore';
}
