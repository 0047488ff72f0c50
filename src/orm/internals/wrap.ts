import { type Internals, requireInternals } from '../../support/internals';
import type { Class, Dictionary } from '../../support/objects';

type Method = (...args: unknown[]) => unknown;

/** The methods of one internal class that are wrapped. Each gets the original as its first argument. */
export type Wrappers<Self> = {
  [Name in keyof Self]?: Self[Name] extends (...args: infer Args) => infer Result
    ? (this: Self, original: (...args: Args) => Result, ...args: Args) => Result
    : never;
};

const root = (): unknown => require('typeorm');

/** Where each wrapped class is. The paths are literal, so that a bundler can follow them. */
const MODULES = {
  CascadesSubjectBuilder: (): unknown =>
    require('typeorm/persistence/subject-builder/CascadesSubjectBuilder'),
  ColumnMetadata: (): unknown => require('typeorm/metadata/ColumnMetadata'),
  EntityManager: root,
  EntityMetadata: root,
  EntityMetadataBuilder: (): unknown => require('typeorm/metadata-builder/EntityMetadataBuilder'),
  EntityPersistExecutor: (): unknown => require('typeorm/persistence/EntityPersistExecutor'),
  InsertQueryBuilder: root,
  ObjectUtils: (): unknown => require('typeorm/util/ObjectUtils'),
  PlainObjectToNewEntityTransformer: (): unknown =>
    require('typeorm/query-builder/transformer/PlainObjectToNewEntityTransformer'),
  QueryBuilder: root,
  RawSqlResultsToEntityTransformer: (): unknown =>
    require('typeorm/query-builder/transformer/RawSqlResultsToEntityTransformer'),
  RdbmsSchemaBuilder: (): unknown => require('typeorm/schema-builder/RdbmsSchemaBuilder'),
  SelectQueryBuilder: root,
  Subject: (): unknown => require('typeorm/persistence/Subject'),
  SubjectExecutor: (): unknown => require('typeorm/persistence/SubjectExecutor'),
  UpdateQueryBuilder: root,
  // These classes depend on the database, which only a DataSource knows.
  Driver: undefined,
  QueryRunner: undefined,
};

/** Methods of one class in TypeORM that this package wraps. */
export interface Seam extends Omit<Internals, 'locate'> {
  readonly locate: (() => unknown) | undefined;
  readonly wrappers: Dictionary;
  /** Set where only some instances are wrapped, and not the class. */
  readonly isPerInstance?: boolean;
}

export function seam<Self>(owner: keyof typeof MODULES, wrappers: Wrappers<Self>): Seam {
  const supported = '^0.3.20 and ^1; jsonTransformer works with any version';
  const [load, members] = [MODULES[owner], Object.keys(wrappers)];
  const locate = (): unknown => {
    const found = (load?.() as Record<string, Class>)[owner];
    return owner === 'ObjectUtils' ? found : found?.prototype;
  };
  return { library: 'TypeORM', supported, owner, members, locate: load && locate, wrappers };
}

export function instanceSeam<Self>(owner: keyof typeof MODULES, wrappers: Wrappers<Self>): Seam {
  return { ...seam(owner, wrappers), isPerInstance: true };
}

/** Wraps the seam's methods on a prototype or an instance. */
export function applySeam(seam: Seam, object = seam.locate?.()): void {
  const target = requireInternals<Dictionary>({ ...seam, locate: () => object });
  for (const [name, wrapper] of Object.entries(seam.wrappers as Record<string, Method>)) {
    const original = target[name] as Method;
    target[name] = seam.isPerInstance
      ? wrapper.bind(target, original.bind(target))
      : wrapMethod(original, wrapper);
  }
}

function wrapMethod(original: Method, wrapper: Method): Method {
  return function (this: unknown, ...args: unknown[]) {
    return wrapper.call(this, (...inner: unknown[]) => original.apply(this, inner), ...args);
  };
}
