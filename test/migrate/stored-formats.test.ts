import { createHash } from 'node:crypto';
import { defineModel, migrateJson, parseJson, rollbackJson, stringifyJson } from 'typeorm-rich-json';
import { Card, Everything, TEXT } from '../fixtures/format-1';
import journal from '../fixtures/format-1-journal.json';
import pathColumns from '../fixtures/format-1-path-columns.json';
import fingerprints from '../fixtures/path-columns';
import { onEveryDatabase, testIf } from '../support/databases';
import { make } from '../support/models';

test('text of format 1 opens whole, and is written back as it was', () => {
  const value = parseJson(Everything, TEXT, { strict: true });
  expect({ ...value }).toEqual({
    text: '\0\ud800😀',
    number: 0.12345678901234568,
    flag: true,
    colour: 'red',
    at: new Date('2020-03-04T10:30:00.123Z'),
    big: 9007199254740993n,
    bytes: Buffer.from('hi'),
    raw: new Uint8Array([255, 0]),
    url: new URL('https://example.com'),
    list: [new Date('+010000-01-01T00:00:00Z'), null],
    set: new Set([1, 2]),
    map: new Map([[7n, 'a']]),
    record: JSON.parse('{"__proto__":true}'),
    payment: make(Card, { last4: '1234' }),
    custom: /a+/,
    any: { a: [1] },
  });
  expect(stringifyJson(Everything, value)).toBe(TEXT);
});

test('path columns are defined as in the first release, since any difference would have TypeORM drop them', async () => {
  expect(await fingerprints(require('typeorm'), require('typeorm-rich-json'))).toEqual(pathColumns);
});

onEveryDatabase((database) => {
  testIf(database.isPostgres)('a journal hashes the meaning of a row in one fixed spelling', async () => {
    const db = await database.open([]);
    await db.query('CREATE TABLE docs (id integer PRIMARY KEY, body text)');
    const body = String.raw`{"b":[1.50,-0,1e21,9007199254740993,null,true,{}],"a b":"\u00e9\n\"","a":{"9":[],"10":0}}`;
    await db.insertRows('docs', [{ id: 1, body: ` ${body.replace('true', 'True')}` }]);
    await migrateJson(db, { table: 'docs', column: 'body', key: 'id', type: Object });

    // Keys are sorted with their quotes, so "a b" comes before "a".
    const meaning = String.raw`{"a b":"é\n\"","a":{"10":0,"9":[]},"b":[1.5,0,1e+21,9007199254740993e0,null,true,{}]}`;
    const sha256 = (text) => createHash('sha256').update(text).digest('hex');
    const written = await db.textOf('docs', 'body', 1);
    expect(await db.query('SELECT written_hash FROM rich_json_journal')).toEqual([
      { written_hash: `~${sha256(written).slice(0, 31)}${sha256(meaning).slice(0, 32)}` },
    ]);
  });

  test('a journal of format 1, stopped halfway, is resumed and rolled back', async () => {
    const db = await database.open([]);
    const [key, bytes] = {
      sqlite: ['text NOT NULL', 'blob'],
      postgres: ['text COLLATE "C" NOT NULL', 'bytea'],
      mariadb: ['varchar(255) COLLATE utf8mb4_bin NOT NULL', 'longblob'],
      mysql: ['varchar(255) COLLATE utf8mb4_bin NOT NULL', 'longblob'],
    }[database.name];
    const layouts = {
      docs: 'tenant varchar(10), id integer, body text, PRIMARY KEY (tenant, id)',
      rich_json_migrations: `name ${key}, format_version integer NOT NULL, location text NOT NULL, transform_hash varchar(64), is_pruned integer NOT NULL, PRIMARY KEY (name)`,
      rich_json_checkpoints: `name ${key}, worker ${key}, last_key text, failed integer NOT NULL, is_finished integer NOT NULL, PRIMARY KEY (name, worker)`,
      rich_json_journal: `entry_id ${key}, name ${key}, row_key text NOT NULL, original ${bytes}, original_is_text integer NOT NULL, written_hash varchar(64), is_transformed integer NOT NULL, PRIMARY KEY (entry_id)`,
    };
    for (const [table, layout] of Object.entries(layouts)) {
      await db.query(`CREATE TABLE ${table} (${layout})`);
      await db.insertRows(
        table,
        journal[table].map((row) =>
          row.original ? { ...row, original: Buffer.from(row.original, 'hex') } : row,
        ),
      );
    }
    const stored = async () =>
      (await db.query('SELECT body FROM docs ORDER BY tenant, id')).map(({ body }) => body);
    const target = { table: 'docs', column: 'body', key: ['tenant', 'id'], type: defineModel({ n: Number }) };
    const run = (shard = undefined) =>
      migrateJson(db, target, {
        name: 'tenfold',
        shard,
        transform: (document) => ({ ...document, n: document.n * 10 }),
      });

    expect(await run()).toMatchObject({ scanned: 1, migrated: 1, failedEarlier: 1 });
    expect(await run({ index: 0, count: 2 })).toMatchObject({ scanned: 2, migrated: 0 });
    expect(await stored()).toEqual(['{"n":10,"note":"é😀"}', '{"n":0}', '{"n":', '{"n":30}']);
    await rollbackJson(db, 'tenfold');
    expect(await stored()).toEqual([`{n:'1',note:'é😀'}`, '{"n":0}', '{"n":', '{"n":3}']);
  });
});
