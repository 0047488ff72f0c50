import { parseEmbedded } from '../../codec/read/container-repairs';
import { parseSource } from '../../codec/read/read-text';
import { type ParseOptions, StoredReader } from '../../codec/read/stored-reader';
import { ANY_JSON } from '../../schema/containers';
import { JsonError } from '../../support/errors';
import { unicodeEscape } from '../../support/objects';
import { textOfRow } from '../run/convert-row';
import { Connection, type Database } from '../sql/connection';
import { KeyWalk } from '../sql/key-walk';
import type { RowKey } from '../sql/row-keys';
import { type Row, Table } from '../sql/table';
import { readingFor, resolveTarget } from '../target';
import type { EntityColumn, TableColumn } from '../types';
import { joinShapes } from './join-shapes';
import { ModelSource } from './model-source';
import { propertiesFor, quote } from './names';
import { Place } from './survey';

/**
 * Reads every row of a column, and gives the TypeScript source of model classes that keep them all. It writes nothing.
 * @example
 * ```ts
 * console.log(await inferModel(dataSource, { table: 'users', column: 'settings', key: 'id' }));
 * ```
 */
export function inferModel(
  database: Database,
  target: EntityColumn | TableColumn,
  options: Pick<ParseOptions, 'assume' | 'limits' | 'decodeLegacy'> = {},
): Promise<string> {
  return Connection.on(database, async (connection) => {
    const resolved = resolveTarget(connection.dataSource, target);
    const table = await Table.open(connection, resolved.location, resolved.options);
    const root = new Place();
    const name = 'property' in target ? target.property : target.column;
    const reading = readingFor(resolved, options);
    const walk = new KeyWalk(connection, table);
    let skipped = 0;

    for (let keys: RowKey[] = []; (keys = await walk.next(keys.at(-1), 500)).length > 0;) {
      for (const row of await table.read(connection, keys)) {
        const json = documentIn(row, table, reading);
        if (json === undefined) skipped++;
        else root.add(json, [name], reading.assume);
      }
    }
    const summary = `Inferred from ${root.seen.values} rows${skipped > 0 ? `; ${skipped} more could not be read` : ''}.`;
    joinShapes(root);
    const [property = name] = propertiesFor([name.split('.').at(-1) ?? name]).values();
    return new ModelSource().print(root, summary, {
      property,
      options: columnOptions(table, property, reading),
      isNullable: table.isNullable,
    });
  });
}

/** What the column must be declared with, for the schema to stay as it is and for its rows to be read as they were here. */
function columnOptions(
  { sqlType, isNullable, location }: Table,
  property: string,
  { assume = {}, decodeLegacy }: ParseOptions,
): string {
  const assumptions = Object.entries(assume as Record<string, string | undefined>).flatMap(([name, value]) =>
    value ? `${name}: ${quote(value)}` : [],
  );
  const options = [
    `type: ${quote(sqlType.type)}`,
    property !== location.column && `name: ${quote(location.column)}`,
    sqlType.length && `length: ${Number(sqlType.length)}`,
    isNullable && 'nullable: true',
    sqlType.default != null &&
      `default: () => ${JSON.stringify(String(sqlType.default)).replace(/[^ -~]/g, unicodeEscape)}`,
    assumptions.length > 0 && `assume: { ${assumptions.join(', ')} }`,
    decodeLegacy && 'decodeLegacy',
  ];
  return `{ ${options.filter(Boolean).join(', ')} }`;
}

function documentIn({ source, isGarbled }: Row, { storage }: Table, options: ParseOptions): unknown {
  if (source === null || isGarbled) return isGarbled ? undefined : null;
  const reader = new StoredReader(options);
  try {
    const stored = parseSource(textOfRow(storage, source, reader), reader);
    const json =
      (typeof stored === 'string'
        ? parseEmbedded(stored, reader.trail.limits, () => undefined)
        : undefined) ?? stored;
    // A document that no type at all could read, such as one with NaN in it, must not influence the model.
    reader.read(ANY_JSON, json);
    return reader.trail.issues.length === 0 ? stored : undefined;
  } catch (error) {
    if (error instanceof JsonError) return undefined;
    throw error;
  }
}
