import { InvalidArgumentError } from 'commander';
import type { DataSource } from 'typeorm';
import type { EntityColumn, TableColumn } from '../migrate/types';
import { checkAssumptions, CHOICES } from '../schema/leaves/assumptions';
import type { Assumptions } from '../schema/types';

export const ASSUME_HELP = Object.entries({ ...CHOICES, timeZone: ['<IANA zone>'] })
  .map(([name, values]) => `${name}=${values.join('|')}`)
  .join(', ');

export function addAssumption(text: string, assumptions: Assumptions = {}): Assumptions {
  const [name = '', value = ''] = text.split('=');
  try {
    return checkAssumptions({ ...assumptions, [name]: value });
  } catch {
    throw new InvalidArgumentError(`Expected ${ASSUME_HELP}.`);
  }
}

export function wholeNumber(text: string): number {
  if (!/^\d+$/.test(text)) throw new InvalidArgumentError('Expected a whole number.');
  return Number(text);
}

export function shard(text: string): { index: number; count: number } {
  const [, index, count] = /^(\d+)\/(\d+)$/.exec(text) ?? [];
  if (!(Number(index) < Number(count))) {
    throw new InvalidArgumentError('Expected index/count with the index from 0, such as 0/4.');
  }
  return { index: Number(index), count: Number(count) };
}

/** Reads `User.settings`, or `User.profile.settings` inside an embedded. */
export function entityColumn(dataSource: DataSource, text: string): EntityColumn {
  const [name, ...path] = text.split('.');
  const metadata = dataSource.entityMetadatas.find(
    (entity) => entity.name === name || entity.tableName === name,
  );
  if (metadata && path.length > 0) return { entity: metadata.target, property: path.join('.') };
  const known = dataSource.entityMetadatas.map((entity) => entity.name).join(', ') || 'none';
  throw new Error(`"${text}" is not Entity.property. The entities of this DataSource are: ${known}`);
}

/** Reads `users.settings`, or `schema.users.settings`. */
export function tableColumn(text: string, key: string): TableColumn {
  const dot = text.lastIndexOf('.');
  if (dot < 1) throw new Error(`"${text}" is not table.column`);
  return { table: text.slice(0, dot), column: text.slice(dot + 1), key: key.split(',') };
}
