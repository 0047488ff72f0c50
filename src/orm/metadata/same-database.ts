import { resolve } from 'node:path';
import type { DataSource } from 'typeorm';
import { memoize } from '../../support/collections';
import type { Dictionary } from '../../support/objects';

/** One database may go by two addresses, such as a replica's or a pooler's, and two may have one name. */
export type Sameness = 'same' | 'different' | 'unsure';

export function compareDatabases(first: DataSource, second: DataSource): Sameness {
  if (first === second) return 'same';
  const [one, other] = [addressOf(first), addressOf(second)];
  if (one.name === undefined || one.name !== other.name || one.kind !== other.kind) return 'different';
  return one.server === other.server ? 'same' : 'unsure';
}

const DEFAULT_PORTS: Partial<Record<string, number>> = { postgres: 5432, mysql: 3306 };

const addressOf = memoize(({ options }: DataSource): { kind: string; name: unknown; server?: string } => {
  const kind = options.type.replace('mariadb', 'mysql').replace('better-sqlite3', 'sqlite');
  const { replication, ...own } = options as { replication?: { master?: Dictionary } };
  const { url, host, port, socketPath, database }: Dictionary = { ...own, ...replication?.master };
  if (kind.startsWith('sql')) {
    const isFile = typeof database === 'string' && database !== '' && database !== ':memory:';
    return { kind, name: isFile ? resolve(database) : undefined };
  }
  const parsed = typeof url === 'string' && URL.canParse(url) ? new URL(url) : undefined;
  const machine = [parsed?.hostname, host, 'localhost'].find(Boolean) as string;
  const server = [
    machine.toLowerCase().replace(/^(?:127\.0\.0\.1|\[?::1\]?)$/, 'localhost'),
    Number(parsed?.port || port || DEFAULT_PORTS[kind]),
    socketPath ?? parsed?.searchParams.get('host') ?? undefined,
  ];
  return { kind, name: parsed?.pathname.slice(1) || (database ?? url), server: JSON.stringify(server) };
});
