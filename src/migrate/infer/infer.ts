import { parseEmbedded } from '../../codec/read/container-repairs';
import { parseSource } from '../../codec/read/read-text';
import { type ParseOptions, StoredReader } from '../../codec/read/stored-reader';
import { ANY_JSON } from '../../schema/containers';
import { JsonError } from '../../support/errors';
import type { RowKey } from '../sql/row-keys';
import { type Database, Session } from '../sql/session';
import { type Row, Table } from '../sql/table';
import { resolveTarget } from '../target';
import type { EntityColumn, TableColumn } from '../types';
import { ModelSource } from './model-source';
import { Shape } from './shape';

/** Reads every row of a column, and gives the TypeScript source of model classes that read them all. It writes nothing. */
export function inferModel(
  database: Database,
  target: EntityColumn | TableColumn,
  options: Pick<ParseOptions, 'assume' | 'limits'> = {},
): Promise<string> {
  return Session.on(database, async (session) => {
    const { location } = resolveTarget(session.dataSource, target);
    const table = await Table.open(session, location);
    const root = new Shape();
    let unreadable = 0;

    for (let keys: RowKey[] = []; (keys = await table.keysAfter(session, keys.at(-1), 500)).length > 0;) {
      for (const row of await table.read(session, keys, false)) {
        const json = documentIn(row, options);
        if (json === undefined) unreadable++;
        else root.add(json, options.assume ?? {});
      }
    }
    const summary = `Inferred from ${root.seen} rows${unreadable > 0 ? `; ${unreadable} more could not be read` : ''}.`;
    return new ModelSource().print(root, 'property' in target ? target.property : target.column, summary);
  });
}

function documentIn({ source, isGarbled }: Row, options: ParseOptions): unknown {
  if (source === null || isGarbled) return isGarbled ? undefined : null;
  const reader = new StoredReader(options);
  try {
    const stored = parseSource(source, reader);
    const json =
      (typeof stored === 'string' ? parseEmbedded(stored, reader.limits, () => undefined) : undefined) ??
      stored;
    // A document that no type at all could read, such as one with NaN in it, must not shape the model.
    reader.read(ANY_JSON, json);
    return reader.issues.length === 0 ? json : undefined;
  } catch (error) {
    if (error instanceof JsonError) return undefined;
    throw error;
  }
}
