import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DataSource } from 'typeorm';

export const typeormPackage = globalThis.TYPEORM_PACKAGE;
export const isVersion1 = typeormPackage === 'typeorm';

const folder = mkdtempSync(join(existsSync('/dev/shm') ? '/dev/shm' : tmpdir(), 'rich-json-'));
const ownDatabase = `rich_json_test_${process.env.JEST_WORKER_ID}`;
const opened = [];

afterEach(() => Promise.all(opened.splice(0).map((source) => source.isInitialized && source.destroy())));
afterAll(() => rmSync(folder, { recursive: true, force: true }));

export const scratchFile = (name) => join(folder, name);

/** Each jest worker gets a database of its own on the server, since tests drop whole schemas. */
function server(type, url) {
  const ownUrl = url && Object.assign(new URL(url), { pathname: ownDatabase }).href;
  // mysql2 generates code of its own unless told not to.
  const extra = { disableEval: globalThis.FORBIDS_CODE_GENERATION };
  let created;
  const create = async () => {
    const admin = await new DataSource({ type, url, extra }).initialize();
    const exists =
      type === 'postgres' &&
      (await admin.query('SELECT 1 FROM pg_database WHERE datname = $1', [ownDatabase])).length;
    if (!exists) {
      await admin.query(`CREATE DATABASE ${type === 'postgres' ? '' : 'IF NOT EXISTS'} ${ownDatabase}`);
    }
    // No test outlives a crash of the server, so none needs to wait for the disk.
    if (type === 'postgres') await admin.query(`ALTER DATABASE ${ownDatabase} SET synchronous_commit = off`);
    await admin.destroy();
  };

  const prepare = () => (created ??= create());
  return { ...database(type, { type, url: ownUrl, extra }, prepare), isAvailable: Boolean(url) };
}

function database(name, connection, prepare = async () => {}) {
  return {
    name,
    connection,
    isAvailable: true,
    isSqlite: name === 'sqlite',
    isPostgres: name === 'postgres',
    isMariaDb: name === 'mariadb',
    isMySql: name === 'mysql',
    isMySqlFamily: name === 'mariadb' || name === 'mysql',
    explain: { sqlite: 'EXPLAIN QUERY PLAN', mysql: 'EXPLAIN FORMAT=TRADITIONAL' }[name] ?? 'EXPLAIN',
    /** PostgreSQL can test text without casting it from version 16 on. */
    failsOnCorruptText: name === 'postgres' && Number(process.env.TEST_POSTGRES_VERSION) < 16,
    /** The column types that can hold JSON here. */
    jsonTypes:
      name === 'postgres' || (name === 'sqlite' && isVersion1) ? ['text', 'json', 'jsonb'] : ['text', 'json'],

    /** Opens an empty database with these entities' tables. It is closed after the test. */
    async open(entities, options = {}) {
      await prepare();
      const queries = [];
      const ignore = () => {};
      const logger = {
        logQuery: (sql, parameters) => queries.push({ sql, parameters }),
        ...Object.fromEntries(
          ['logQueryError', 'logQuerySlow', 'logSchemaBuild', 'logMigration', 'log'].map((method) => [
            method,
            ignore,
          ]),
        ),
      };
      const source = new DataSource({
        ...connection,
        entities,
        dropSchema: true,
        synchronize: true,
        logger,
        ...options,
      });
      opened.push(source);
      await source.initialize();
      queries.length = 0;
      return Object.assign(source, { queries }, rawAccess(source));
    },

    /** Connects to what is there already. */
    reopen(entities, options = {}) {
      return this.open(entities, { dropSchema: false, synchronize: false, ...options });
    },
  };
}

/** Reads and writes column text as another program would, past the library. */
function rawAccess(source) {
  const { driver } = source;
  const name = (identifier) => driver.escape(identifier);
  const slot = (index) => driver.createParameter('', index);
  const asText = (column) =>
    ({ postgres: `CAST(${column} AS text)`, mariadb: `CONCAT(${column})`, mysql: `CONCAT(${column})` })[
      source.options.type
    ] ?? column;
  return {
    async textOf(table, column, id) {
      const [row] = await source.query(
        `SELECT ${asText(name(column))} AS content FROM ${name(table)} WHERE id = ${slot(0)}`,
        [id],
      );
      return row.content;
    },
    setText: (table, column, id, text) =>
      source.query(`UPDATE ${name(table)} SET ${name(column)} = ${slot(0)} WHERE id = ${slot(1)}`, [
        text,
        id,
      ]),
    async insertRows(table, rows) {
      const columns = Object.keys(rows[0]);
      for (let start = 0; start < rows.length; start += 200) {
        const chunk = rows.slice(start, start + 200);
        const values = chunk.map(
          (_, row) => `(${columns.map((_, column) => slot(row * columns.length + column)).join()})`,
        );
        await source.query(
          `INSERT INTO ${name(table)} (${columns.map(name).join()}) VALUES ${values.join()}`,
          chunk.flatMap(Object.values),
        );
      }
    },
    /** The statements that `work` sends and that start with `verb`. */
    async statements(verb, work) {
      const start = source.queries.length;
      await work();
      return source.queries
        .slice(start)
        .map(({ sql }) => sql)
        .filter((sql) => sql.startsWith(verb));
    },
    pendingSchemaChanges: async () =>
      (await driver.createSchemaBuilder().log()).upQueries.map(({ query }) => query),
  };
}

export function sqliteFile(name) {
  return database('sqlite', { type: isVersion1 ? 'better-sqlite3' : 'sqlite', database: scratchFile(name) });
}

const { TEST_POSTGRES_URL, TEST_MYSQL_URL, TEST_MYSQL_TYPE } = process.env;
export const sqlite = sqliteFile('test.sqlite');
export const postgres = server('postgres', TEST_POSTGRES_URL);
/** MySQL or MariaDB, whichever the URL leads to. */
export const mysqlFamily = server(TEST_MYSQL_TYPE, TEST_MYSQL_URL);

/** Without a server's URL, its tests are reported as skipped. */
export function onEveryDatabase(define) {
  for (const each of [sqlite, postgres, mysqlFamily]) {
    (each.isAvailable ? describe : describe.skip)(`on ${each.name}`, () => define(each));
  }
}

export const testIf = (condition) => (condition ? test : test.skip);
