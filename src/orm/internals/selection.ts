import type { EntityMetadata, ObjectLiteral, SelectQueryBuilder } from 'typeorm';
import { findDialect } from '../../dialect/dialects';
import { entryOf } from '../../support/collections';
import { type Dictionary, isObject } from '../../support/objects';
import { sideTable } from '../../support/side-table';
import { bindingFor, type ColumnMetadata } from '../metadata/binding';
import { adoptedDrivers } from './connections';
import { selectedAsText } from './metadata';
import { dataSourceOf } from './typeorm-versions';
import { seam, type Wrappers } from './wrap';

interface Selecting extends Pick<SelectQueryBuilder<ObjectLiteral>, 'expressionMap' | 'escape'> {
  buildEscapedEntityColumnSelects(alias: string, metadata: EntityMetadata): Selection[];
  loadRawResults(runner: unknown): Promise<Dictionary[]>;
  getOne(): Promise<unknown>;
  getMany(): Promise<unknown>;
  getManyAndCount(): Promise<unknown>;
}

interface Selection {
  selection: string;
  aliasName?: string;
}

/** A column that is selected a second time, as text. */
interface Twin {
  alias: string;
  column: ColumnMetadata;
  name: string;
}

/** Among a builder's options, which its clones inherit: nobody will see the raw rows. */
const ENTITIES_ONLY = 'rich-json: entities only' as never;

/** The builders whose SQL is being made in order to load entities from it, and not as a subquery. */
const loading = sideTable<Twin[], Selecting>();
const texts = new WeakMap<object, Map<string, Map<ColumnMetadata, unknown>>>();

/** The text of the columns that a raw row has as the driver parsed them. */
export function textsBeside(row: unknown, alias: string): Map<ColumnMetadata, unknown> | undefined {
  return isObject(row) ? texts.get(row)?.get(alias) : undefined;
}

const entitiesOnly: Wrappers<Selecting>['getMany'] = async function (original) {
  const { options } = this.expressionMap;
  options.push(ENTITIES_ONLY);
  try {
    return await original();
  } finally {
    options.splice(options.indexOf(ENTITIES_ONLY), 1);
  }
};

/**
 * Selecting json and jsonb as text keeps them lazy, and keeps the digits of their numbers. Where the query or its
 * caller could tell the difference, the column stays as it is, and the text is selected beside it.
 */
export const selectionSeam = seam<Selecting>('SelectQueryBuilder', {
  getOne: entitiesOnly,
  getMany: entitiesOnly,
  getManyAndCount: entitiesOnly,

  async loadRawResults(original, runner) {
    // The second query of a paginated join is a clone, which does not remember that it is for entities.
    const { queryEntity, extraAppendedAndWhereCondition } = this.expressionMap;
    if (!queryEntity && !extraAppendedAndWhereCondition) return original(runner);
    const twins: Twin[] = [];
    loading.set(this, twins);
    // TypeORM builds the SQL before it first yields.
    const rows = original(runner);
    loading.set(this, undefined);
    if (twins.length > 0) for (const row of await rows) takeTexts(row, twins);
    return rows;
  },

  buildEscapedEntityColumnSelects(original, alias, metadata) {
    const selects = original(alias, metadata);
    const twins = loading.get(this);
    for (const [column, asText] of (twins && selectedAsText.get(metadata)) ?? []) {
      const sql = `${this.escape(alias)}.${this.escape(column.databaseName)}`;
      const own = selects.filter(({ selection }) => selection === sql);
      if (!twins || own.length === 0 || asText(sql) === sql) continue;
      if (isInvisible(this, column, own)) for (const select of own) select.selection = asText(sql);
      else {
        const name = `json_text_${twins.length}`;
        twins.push({ alias, column, name });
        selects.push({ selection: asText(sql), aliasName: name });
      }
    }
    return selects;
  },
});

/** Whether nothing but the making of entities depends on how a column is selected. */
function isInvisible({ expressionMap }: Selecting, column: ColumnMetadata, selects: Selection[]): boolean {
  const { options, selectDistinct, selectDistinctOn, groupBys, havings, allOrderBys } = expressionMap;
  if (!options.includes(ENTITIES_ONLY) || selectDistinct) return false;
  if (selectDistinctOn.length + groupBys.length + havings.length > 0) return false;
  const names = [column.propertyName, ...selects.flatMap(({ aliasName }) => aliasName ?? [])];
  // A sort key may also be a position in the select list.
  return !Object.keys(allOrderBys).some(
    (key) => /^\d+$/.test(key) || names.some((name) => key.includes(name)),
  );
}

function takeTexts(row: Dictionary, twins: Twin[]): void {
  const byAlias = entryOf(texts, row, () => new Map<string, Map<ColumnMetadata, unknown>>());
  for (const { alias, column, name } of twins) {
    entryOf(byAlias, alias, () => new Map<ColumnMetadata, unknown>()).set(column, row[name]);
    delete row[name];
  }
}

interface Returning extends Pick<Selecting, 'expressionMap' | 'escape'> {
  createReturningExpression(kind: string): string;
}

/** A path column that an INSERT or UPDATE gives back keeps its digits in the same way. */
export const returningListSeam = seam<Returning>('QueryBuilder', {
  createReturningExpression(original, kind) {
    const list = original(kind);
    const { mainAlias, returning } = this.expressionMap;
    const columns =
      list &&
      typeof returning !== 'string' &&
      mainAlias?.hasMetadata &&
      selectedAsText.get(mainAlias.metadata);
    if (!columns) return list;
    const paths = [...columns].filter(([column]) => !bindingFor(mainAlias.metadata, column));
    const asText = new Map(paths.map(([{ databaseName }, select]) => [this.escape(databaseName), select]));
    return list
      .split(', ')
      .map((name) => (asText.has(name) ? `${asText.get(name)?.(name)} AS ${name}` : name))
      .join(', ');
  },
});

/** Lets a `jsonPath` be both selected and grouped by. */
export const groupingSeam = seam<Selecting & { createGroupByExpression(): string }>('SelectQueryBuilder', {
  createGroupByExpression(original) {
    const { groupBys, selects, aliases } = this.expressionMap;
    if (groupBys.length === 0) return original();
    const { driver } = dataSourceOf(this);
    if (!adoptedDrivers.has(driver) || !findDialect(driver)?.groupsByAlias) return original();

    // In GROUP BY, a column wins over an alias of the same name.
    const taken = aliases
      .flatMap((alias) => (alias.hasMetadata ? alias.metadata.columns : []))
      .map(({ databaseName }) => databaseName.toLowerCase());
    const terms = groupBys.map((term) => {
      const { aliasName } =
        selects.find(({ selection }) => selection === term && term.includes('JSON_')) ?? {};
      return aliasName && !taken.includes(aliasName.toLowerCase()) ? this.escape(aliasName) : term;
    });
    return ` GROUP BY ${terms.join(', ')}`;
  },
});
