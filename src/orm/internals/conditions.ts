import {
  type EntityMetadata,
  type EntityTarget,
  FindOperator,
  type ObjectLiteral,
  Raw,
  type SelectQueryBuilder,
} from 'typeorm';
import { type Dictionary, isObject, isPlainObject, setOwn } from '../../support/objects';
import { type Binding, bindingFor, bindings, bindingsOf, type ColumnMetadata } from '../metadata/binding';
import { JsonSql } from '../query/json-sql';
import { Route } from '../query/route';
import { compileWhere } from '../query/where';
import { trackedOn } from '../tracking/properties';
import { withAccess } from './column-access';
import { dataSourceOf } from './typeorm-versions';
import { seam, type Wrappers } from './wrap';

type Builder = Pick<SelectQueryBuilder<ObjectLiteral>, 'expressionMap' | 'addSelect' | 'addOrderBy'> & {
  createParameter(value: unknown): string;
  getPredicates(where: object): Iterable<[string, unknown]>;
  select(...args: unknown[]): unknown;
  buildWhere(where: unknown, metadata: EntityMetadata, alias: string, embedded?: string): string;
  buildOrder(order: Dictionary, metadata: EntityMetadata, alias: string, embedded?: string): void;
};

const SORT_KEY = 'json_order_';

/** A JSON column's condition, wrapped so that TypeORM neither looks into it nor tidies it. */
class Sealed {
  constructor(readonly condition: unknown) {}
}

/** A transformer could build the SQL, but TypeORM hands it the inside of each operator, and changes the operator. */
export const findSeam = seam<Builder>('SelectQueryBuilder', {
  buildWhere(original, where, metadata, alias, embedded) {
    const isRelated = alias !== this.expressionMap.mainAlias?.name && !embedded;
    const compiled = replaceJsonKeys(
      isRelated ? keyIfLoaded(where, metadata) : where,
      metadata,
      embedded,
      (binding, condition) => operatorFor(this, binding, condition),
    );
    return original(compiled, metadata, alias, embedded);
  },

  // A nested order sorts by a selected expression, which a later `select` would drop.
  select(original, ...args) {
    const { selects, orderBys } = this.expressionMap;
    const builder = original(...args);
    const sortKeys = selects.filter(
      ({ aliasName = '' }) => aliasName.startsWith(SORT_KEY) && aliasName in orderBys,
    );
    if (this.expressionMap.selects !== selects) this.expressionMap.selects.push(...sortKeys);
    return builder;
  },

  // TypeORM would take a nested order for "ASC", and sort by the raw text.
  buildOrder(original, order, metadata, alias, embedded) {
    if (bindingsOf(metadata).length === 0) return original(order, metadata, alias, embedded);
    for (const [key, direction] of Object.entries(order)) {
      const binding = bindingAt(metadata, embedded, key);
      if (binding) addOrder(this, JsonSql.under(this, binding, alias), new Route(binding), direction);
      else original({ [key]: direction }, metadata, alias, embedded);
    }
  },
});

/** The same for the object `where` of query builders, which `update` and `delete` use. */
export const predicateSeam = seam<Builder>('QueryBuilder', {
  getPredicates(original, where) {
    const { mainAlias, aliases, joinAttributes } = this.expressionMap;
    const known = (mainAlias ? [mainAlias, ...aliases] : aliases)
      .filter((alias) => alias.hasMetadata && bindings.has(alias.metadata))
      .map(({ metadata }) => metadata);
    const joinsJson = joinAttributes.some((join) => bindingsOf(join.metadata).length > 0);
    if (known.length === 0 && !joinsJson) return original(where);
    const get = (column: ColumnMetadata, values: object): unknown => {
      const [binding] = [...known, column.entityMetadata].flatMap(
        (metadata) => bindingFor(metadata, column) ?? [],
      );
      return binding && operatorFor(this, binding, binding.holderOf(values)?.[binding.property]);
    };
    return withAccess({ get }, () => [...original(where)]);
  },
});

type Criteria = Record<
  'update' | 'delete' | 'softDelete' | 'restore',
  (target: EntityTarget<object>, criteria: unknown, ...rest: unknown[]) => unknown
>;

const seal: Wrappers<Criteria>['update'] = function (original, target, criteria, ...rest) {
  const dataSource = dataSourceOf(this);
  const metadata = dataSource.hasMetadata(target) ? dataSource.getMetadata(target) : undefined;
  return original(target, metadata ? sealed(criteria, metadata) : criteria, ...rest);
};

/** These drop empty objects from their criteria, which would widen `{ tenant, settings: {} }` to the whole tenant. */
export const criteriaSeam = seam<Criteria>('EntityManager', {
  update: seal,
  delete: seal,
  softDelete: seal,
  restore: seal,
});

function sealed(criteria: unknown, metadata: EntityMetadata, embedded?: string): unknown {
  if (bindingsOf(metadata).length === 0) return criteria;
  if (Array.isArray(criteria)) return criteria.map((part) => sealed(part, metadata, embedded));
  if (!isPlainObject(criteria)) return criteria;
  const entries = Object.entries(criteria).map(([key, part]) => {
    if (bindingAt(metadata, embedded, key)) return [key, isObject(part) ? new Sealed(part) : part];
    const path = pathOf(embedded, key);
    return [key, metadata.hasEmbeddedWithPropertyPath(path) ? sealed(part, metadata, path) : part];
  });
  return Object.fromEntries(entries);
}

function replaceJsonKeys(
  where: unknown,
  metadata: EntityMetadata,
  embedded: string | undefined,
  replace: (binding: Binding, condition: unknown) => unknown,
): unknown {
  if (bindingsOf(metadata).length === 0 || !isObject(where) || Array.isArray(where)) return where;
  const replaced: Dictionary = {};
  // Like TypeORM, this takes inherited keys too.
  for (const key in where) {
    const binding = bindingAt(metadata, embedded, key);
    setOwn(replaced, key, binding ? replace(binding, where[key]) : where[key]);
  }
  return replaced;
}

/** A loaded entity stands for its row. Its documents are no conditions: they have defaults, and may be stale. */
function keyIfLoaded(where: unknown, metadata: EntityMetadata): unknown {
  const isLoaded = bindingsOf(metadata).some(
    (binding) => trackedOn(binding.holderOf(where), binding.property)?.baseline,
  );
  return (isLoaded && metadata.getEntityIdMap(where as ObjectLiteral)) || where;
}

function operatorFor(builder: Builder, binding: Binding, given: unknown): unknown {
  const condition = given instanceof Sealed ? given.condition : given;
  // TypeORM's own settings decide what a bare null or undefined means, and Raw is for the column's text.
  const isRaw = condition instanceof FindOperator && condition.type === 'raw';
  if (condition === undefined || condition === null || isRaw) return condition;
  if (binding.storage.transformer && asksForNull(condition)) return condition;
  return Raw((aliasPath) => {
    const alias = aliasPath.slice(0, -binding.column.propertyPath.length - 1);
    const sql = JsonSql.under(builder, binding, alias);
    return compileWhere(sql, (value) => builder.createParameter(value), condition);
  });
}

function asksForNull(condition: unknown): boolean {
  return (
    condition instanceof FindOperator &&
    (condition.type === 'isNull' || (condition.type === 'not' && asksForNull(condition.child)))
  );
}

function addOrder(builder: Builder, sql: JsonSql, route: Route, order: unknown): void {
  if (order === undefined) return;
  if (isObject(order) && route.type.shape !== 'leaf') {
    for (const [key, part] of Object.entries(order)) addOrder(builder, sql, route.step(key), part);
    return;
  }
  const { direction, nulls } = isObject(order) ? order : { direction: order, nulls: undefined };
  // Only a selected expression survives the subquery with which TypeORM paginates joins.
  const name = `${SORT_KEY}${builder.expressionMap.selects.length}`;
  builder.addSelect(sql.scalar(route), name);
  const placement =
    typeof nulls === 'string' ? (/first/i.test(nulls) ? 'NULLS FIRST' : 'NULLS LAST') : undefined;
  builder.addOrderBy(name, /^(?:desc|-1)$/i.test(String(direction)) ? 'DESC' : 'ASC', placement);
}

function bindingAt(metadata: EntityMetadata, embedded: string | undefined, key: string): Binding | undefined {
  return bindingsOf(metadata).find(({ column }) => column.propertyPath === pathOf(embedded, key));
}

function pathOf(embedded: string | undefined, key: string): string {
  return embedded ? `${embedded}.${key}` : key;
}
