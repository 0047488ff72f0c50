import { setImmediate as nextTurn } from 'node:timers/promises';
import { serialize, unserialize } from 'php-serialize';
import { Column, Entity, In, PrimaryColumn } from 'typeorm';
import {
  anyOf,
  auditJson,
  defineModel,
  inferModel,
  JsonColumn,
  JsonField,
  listJsonMigrations,
  migrateJson,
  parseJson,
  pruneJson,
  rollbackJson,
  setOf,
} from 'typeorm-rich-json';
import { onEveryDatabase, sqlite, testIf } from '../support/databases';
import { placesIn } from '../support/errors';

const Priced = defineModel({ price: Number });
const as = (type) => ({ table: 'docs', column: 'body', key: 'id', type });
const toCents = (document) => ({ ...document, price: document.price * 100 });
const failuresOf = ({ failures }) => failures.map(({ key, issues }) => [key, ...placesIn(issues)]);
const prices = (count) => Array.from({ length: count }, (_, n) => `{"price":${n + 1}}`);

async function withRows(database, texts, dataSource = {}) {
  @Entity('docs')
  class Doc {
    @PrimaryColumn() id!: number;
    @Column({ name: 'is_live', default: true }) isLive!: boolean;
    @Column({ default: 'en' }) locale!: string;
    @JsonColumn(() => Priced, { nullable: true }) body;
  }
  const db = await database.open([Doc], dataSource);
  await db.insertRows(
    'docs',
    texts.map((body, index) => ({ id: index + 1, body })),
  );
  const stored = async () => {
    const all = [];
    for (const index of texts.keys()) all.push(await db.textOf('docs', 'body', index + 1));
    return all;
  };
  return { db, Doc, stored };
}

onEveryDatabase((database) => {
  test('a row that the database refuses fails alone, and the run goes on', async () => {
    const { db, stored } = await withRows(database, prices(9));
    await db.query(
      database.isSqlite
        ? `CREATE TRIGGER capped BEFORE UPDATE ON docs WHEN NEW.body LIKE '%700%' BEGIN SELECT RAISE(ROLLBACK, 'capped'); END`
        : `ALTER TABLE docs ADD CONSTRAINT capped CHECK (body NOT LIKE '%700%')`,
    );
    const report = await migrateJson(db, as(Priced), { transform: toCents });
    expect([report.scanned, report.migrated, failuresOf(report)]).toEqual([9, 8, [[7, 'refused']]]);
    expect((await stored()).map((text) => JSON.parse(text).price)).toEqual([
      100, 200, 300, 400, 500, 600, 7, 800, 900,
    ]);
  });

  testIf(!database.isSqlite)(
    'so it does anywhere in a large batch, while later rows are being transformed',
    async () => {
      const { db, stored } = await withRows(database, prices(400));
      const refused = [1, 126, 400];
      const texts = refused.map((id) => `'{"price":${id}00}'`);
      await db.query(
        `ALTER TABLE docs ADD CONSTRAINT capped CHECK (id NOT IN (${refused}) OR body NOT IN (${texts}))`,
      );
      let [running, mostRunning] = [0, 0];
      const transform = async (document) => {
        mostRunning = Math.max(mostRunning, ++running);
        await nextTurn();
        running--;
        return toCents(document);
      };
      const report = await migrateJson(db, as(Priced), { transform });
      expect([report.migrated, mostRunning, failuresOf(report)]).toEqual([
        397,
        1,
        refused.map((id) => [id, 'refused']),
      ]);
      expect(await stored()).toEqual(
        prices(400).map((text, index) => (refused.includes(index + 1) ? text : text.replace('}', '00}'))),
      );
      await rollbackJson(db, 'docs.body');
      expect(await stored()).toEqual(prices(400));
    },
  );

  test('a table may have a generated column that TypeORM did not make', async () => {
    const db = await database.open([]);
    await db.query(
      'CREATE TABLE docs (id integer PRIMARY KEY, body text, n integer, twice integer GENERATED ALWAYS AS (n * 2) STORED)',
    );
    await db.insertRows('docs', [{ id: 1, body: '{price:1}' }]);
    await db.transaction(({ queryRunner }) => migrateJson(queryRunner, as(Priced)));
    expect(await db.textOf('docs', 'body', 1)).toBe('{"price":1}');
  });

  test('a transform has the QueryRunner that it was given to itself', async () => {
    const { db } = await withRows(database, prices(300));
    const runner = db.createQueryRunner();
    const unchanged = new Set();
    async function transform(document) {
      const [{ total }] = await runner.query(`SELECT COUNT(*) AS total FROM docs WHERE body LIKE '%price%'`);
      unchanged.add(Number(total));
      return { cost: document.price };
    }
    await migrateJson(runner, as(Object), { transform });
    await runner.release();
    expect([...unchanged]).toEqual([300]);
  });

  testIf(database.isSqlite)('so does one whose update a trigger skips', async () => {
    const { db } = await withRows(database, prices(2));
    await db.query(
      'CREATE TRIGGER frozen BEFORE UPDATE ON docs WHEN OLD.id = 2 BEGIN SELECT RAISE(IGNORE); END',
    );
    const report = await migrateJson(db, as(Priced), { transform: toCents });
    expect([report.migrated, failuresOf(report), (await rollbackJson(db, 'docs.body')).restored]).toEqual([
      1,
      [[2, 'refused']],
      1,
    ]);
  });

  testIf(database.isSqlite)('so does one that would replace another row', async () => {
    const db = await database.open([]);
    await db.query('CREATE TABLE docs (id int PRIMARY KEY, body text UNIQUE ON CONFLICT REPLACE)');
    await db.query(`INSERT INTO docs VALUES (1, '{price:1}'), (2, '{price: 1}')`);
    expect(failuresOf(await migrateJson(db, as(Priced)))).toEqual([[2, 'refused']]);
    expect(await db.query('SELECT body FROM docs ORDER BY id')).toEqual([
      { body: '{"price":1}' },
      { body: '{price: 1}' },
    ]);
  });

  testIf(database.isMySqlFamily)('so does one that is too large for a packet', async () => {
    const [{ size }] = await (await database.open([])).query('SELECT @@max_allowed_packet AS size');
    const { db } = await withRows(database, [`{a:'${'a'.repeat(Number(size) * 0.55)}'}`, '{price:1}']);
    const report = await migrateJson(db, as(Priced));
    expect([report.migrated, failuresOf(report)]).toEqual([1, [[1, 'too-long']]]);
  });

  testIf(database.isMySqlFamily)('a narrow connection does not destroy an emoji', async () => {
    const { db, stored } = await withRows(database, [`{a:'😀'}`]);
    const narrow = await database.reopen([], { charset: 'utf8_general_ci' });
    await migrateJson(narrow, as(Priced));
    expect(JSON.parse((await stored())[0])).toEqual({ a: '😀' });
    await rollbackJson(narrow, 'docs.body');
    expect(await db.textOf('docs', 'body', 1)).toBe(`{a:'😀'}`);
  });

  describe('with a driver that gives bytes in its own way', () => {
    const givingBytesAs = (convert) => {
      const getTypeParser = (oid) =>
        oid === 17
          ? (hex) => convert(Buffer.from(hex.slice(2), 'hex'))
          : require('pg').types.getTypeParser(oid);
      return database.reopen([], { extra: { types: { getTypeParser } } });
    };

    testIf(database.isPostgres)('an ArrayBuffer is restored', async () => {
      const { stored } = await withRows(database, ['{price:1}']);
      const db = await givingBytesAs((bytes) => Uint8Array.from(bytes).buffer);
      expect([
        (await migrateJson(db, as(Priced))).migrated,
        (await rollbackJson(db, 'docs.body')).restored,
        await stored(),
      ]).toEqual([1, 1, ['{price:1}']]);
    });

    testIf(database.isPostgres)(
      'no row is written that could not be restored, or restored from what cannot be read',
      async () => {
        const { db, stored } = await withRows(database, ['{price:1}']);
        const odd = await givingBytesAs((bytes) => bytes.toString('base64'));
        expect([failuresOf(await migrateJson(odd, as(Priced))), await stored()]).toEqual([
          [[1, 'refused']],
          ['{price:1}'],
        ]);
        await migrateJson(db, as(Priced));
        expect([failuresOf(await rollbackJson(odd, 'docs.body')), await stored()]).toEqual([
          [[1, 'refused']],
          ['{"price":1}'],
        ]);
      },
    );
  });

  testIf(database.isPostgres)(
    'a text column becomes jsonb once an audit finds no obstacle, and can still be rolled back',
    async () => {
      const { db, stored } = await withRows(database, [
        '{"price":"1","a":1.50}',
        '{"a":"\\u0000"}',
        '{price:3}',
        '{"price":"4"}',
      ]);
      expect(failuresOf(await auditJson(db, as(Priced), { forType: 'jsonb' }))).toEqual([
        [2, 'unstorable at a'],
      ]);
      await db.setText('docs', 'body', 2, '{}');
      await migrateJson(db, as(Priced), { forType: 'jsonb' });
      await db.query('ALTER TABLE docs ALTER body TYPE jsonb USING body::jsonb');
      await db.setText('docs', 'body', 4, '{"price":5}');
      for (const dryRun of [true, false]) {
        expect(failuresOf(await rollbackJson(db, 'docs.body', { dryRun }))).toEqual([
          [3, 'refused'],
          [4, 'changed'],
        ]);
      }
      expect(await stored()).toEqual(['{"a": 1.50, "price": "1"}', '{}', '{"price": 3}', '{"price": 5}']);
    },
  );

  testIf(database.isPostgres)(`rollback tells jsonb's respelling from a change in a last digit`, async () => {
    const rest = '"zz":[1e21,1e400,-0,"\\u00e9"],"__proto__":{"b":1,"10":2,"9":3}';
    const textWith = (ids) => `{"price":1,"ids":${ids},${rest}}`;
    const legacy = textWith('[9007199254740993,9007199254740992]').replace('1', '"1"');
    const { db } = await withRows(database, [legacy, legacy, legacy]);
    await migrateJson(db, as(Priced));
    await db.query('ALTER TABLE docs ALTER body TYPE jsonb USING body::jsonb');
    await db.setText('docs', 'body', 2, textWith('[9007199254740992,9007199254740992]'));
    await db.setText('docs', 'body', 3, textWith('[9007199254740992,9007199254740993]'));
    const report = await rollbackJson(db, 'docs.body');
    expect([report.restored, ...failuresOf(report)]).toEqual([1, [2, 'changed'], [3, 'changed']]);
  });

  test('an asynchronous transform sees other columns, and where picks the rows', async () => {
    const { db, Doc, stored } = await withRows(database, prices(4));
    await db.manager.update(Doc, [2, 3], { locale: 'pt' });
    const transform = async (document, key, row) => ({
      ...document,
      seen: [key, await db.manager.count(Doc), row],
    });
    const byEntity = {
      name: 'a',
      select: ['locale', 'isLive'],
      where: { locale: 'pt', body: { price: 2 } },
      transform,
    };
    expect(await migrateJson(db, { entity: Doc, property: 'body' }, byEntity)).toMatchObject({
      scanned: 1,
      migrated: 1,
    });
    expect(JSON.parse((await stored())[1]).seen).toEqual([2, 4, { locale: 'pt', isLive: true }]);

    for (const [where, scanned] of [
      [`locale = 'pt' OR id = 1`, 3],
      [{ id: In([1, 4]), locale: 'en' }, 2],
    ]) {
      const totals = [];
      const options = {
        where,
        dryRun: true,
        transform: toCents,
        onProgress: ({ total }) => totals.push(total),
      };
      expect([(await migrateJson(db, as(Priced), options)).migrated, totals]).toEqual([scanned, [scanned]]);
    }
    expect((await stored())[0]).toBe('{"price":1}');
  });

  test('other columns arrive with their digits, and in no zone that they do not have', async () => {
    const { db } = await withRows(database, prices(1));
    await db.query('ALTER TABLE docs ADD big bigint DEFAULT 9007199254740993');
    await db.query(`ALTER TABLE docs ADD born date DEFAULT '2020-03-04'`);
    const transform = jest.fn();
    await auditJson(db, as(Priced), { select: ['big', 'born'], transform });
    expect(transform.mock.calls[0][2]).toEqual({ big: '9007199254740993', born: '2020-03-04' });
  });

  test('a mistake in where or dryRun leaves no trace, and a full pass finishes a filtered one', async () => {
    const { db, stored } = await withRows(database, ['{price:1}', '{price:2}']);
    await expect(migrateJson(db, as(Priced), { where: 'nope = 1' })).rejects.toThrow('nope');
    await expect(migrateJson(db, as(Priced), { dryrun: true } as never)).rejects.toThrow(
      'it is spelt dryRun',
    );
    expect([await listJsonMigrations(db), await stored()]).toEqual([[], ['{price:1}', '{price:2}']]);

    await migrateJson(db, as(Priced), { where: 'id = 1 -- the first', signal: AbortSignal.abort() });
    await migrateJson(db, as(Priced));
    expect(await listJsonMigrations(db)).toMatchObject([{ state: 'finished' }]);
  });

  testIf(database.isPostgres)('an audit for jsonb finds the numbers that it cannot hold', async () => {
    const texts = ['1e131071', '1e131072', '1e-16383', '1.5e-16383', '"1e200000"'].map(
      (x) => `{"x":${x},"y":1e400}`,
    );
    const { db } = await withRows(database, texts);
    const { failures } = await auditJson(db, as(Priced), { forType: 'jsonb' });
    const casts = await Promise.allSettled(
      texts.map((text) => db.query('SELECT $1::text::jsonb IS NULL', [text])),
    );
    expect(failures.map(({ key }) => key)).toEqual([2, 4]);
    expect(casts.flatMap(({ status }, index) => (status === 'rejected' ? index + 1 : []))).toEqual([2, 4]);
  });

  test('status follows a migration, prune waits for its end, and a rollback has a dry run and progress', async () => {
    const { db, stored } = await withRows(database, [...prices(3), '{']);
    const states = async () =>
      (await listJsonMigrations(db)).map(({ state, restorable }) => `${state} ${restorable}`);
    expect(await states()).toEqual([]);
    const run = (index) => migrateJson(db, as(Priced), { transform: toCents, shard: { index, count: 2 } });
    const { migrated } = await run(0);
    expect(await states()).toEqual([`unfinished ${migrated}`]);
    await expect(pruneJson(db, 'docs.body')).rejects.toThrow('has not reached every row');
    await run(1);
    expect(await listJsonMigrations(db)).toEqual([
      {
        name: 'docs.body',
        table: 'docs',
        column: 'body',
        state: 'finished',
        hasTransform: true,
        restorable: 3,
        failed: 1,
      },
    ]);

    await db.setText('docs', 'body', 1, '{}');
    const [onProgress, onFailure] = [jest.fn(), jest.fn()];
    const planned = await rollbackJson(db, 'docs.body', { dryRun: true });
    expect([await states(), (await stored())[1]]).toEqual([['finished 3'], '{"price":200}']);
    expect(await rollbackJson(db, 'docs.body', { onProgress, onFailure })).toEqual(planned);
    expect([onProgress.mock.calls, onFailure.mock.calls, await states()]).toMatchObject([
      [[{ total: 3, restored: 2 }]],
      [[{ key: 1 }]],
      ['rolled back 1'],
    ]);
  });

  test('a name keeps its transform, unless that has changed nothing', async () => {
    const { db, stored } = await withRows(database, ['{"price":1}', '{"price":2,"cost":{}}']);
    const run = (transform) => migrateJson(db, as(Priced), { name: 'prices', transform });
    expect(await run((document) => void document.cost.net)).toMatchObject({ failed: 1, unchanged: 1 });
    expect(await run(toCents)).toMatchObject({ migrated: 2 });
    await expect(run(() => ({}))).rejects.toThrow('another transform has run');
    expect(await stored()).toEqual(['{"price":100}', '{"price":200,"cost":{}}']);
  });
});

test('sql.js hides neither a byte-order mark nor what follows a NUL from the journal', async () => {
  const db = await sqlite.open([], { type: 'sqljs', database: undefined });
  await db.query('CREATE TABLE docs (id int PRIMARY KEY, body text)');
  await db.query(
    `INSERT INTO docs VALUES (1, CHAR(65279) || '{price:1}'), (2, '{price:2}' || CHAR(0) || 'more')`,
  );
  const bytes = () => db.query('SELECT HEX(body) FROM docs');
  const before = await bytes();
  const report = await migrateJson(db, as(Priced));
  await rollbackJson(db, report.name);
  expect([report.migrated, failuresOf(report), await bytes()]).toEqual([1, [[2, 'syntax']], before]);
});

test('a value under an alias is not reported as a default', async () => {
  class Look {
    @JsonField(() => String, { aliases: ['colour'] }) theme = 'light';
  }
  const { db } = await withRows(sqlite, ['{"colour":"red"}']);
  expect((await auditJson(db, as(Look))).repairs).toEqual({ alias: 1 });
});

describe('a long number', () => {
  const LONG = '9007199254740993';
  const renameKeys = (value) =>
    typeof value === 'object'
      ? Object.fromEntries(Object.entries(value).map(([key, part]) => [key.toUpperCase(), renameKeys(part)]))
      : value;
  const roundTrip = (document) => JSON.parse(JSON.stringify(document));

  test.each([
    ['structuredClone', structuredClone],
    ['a JSON round trip', roundTrip],
    ['a recursive rename', renameKeys],
  ])('survives %s, in a transform and in an upgrade', async (_name, change) => {
    const step = (document) => ({ ...change(document), seen: true });
    for (const [type, transform] of [
      [Object, step],
      [defineModel({}, { version: 2, upgrades: { 2: step } })],
    ]) {
      const { db, stored } = await withRows(sqlite, [`{"id":${LONG}}`]);
      await migrateJson(db, as(type), { transform });
      expect((await stored())[0]).toMatch(new RegExp(`"id":${LONG},"seen":true`, 'i'));
    }
  });

  test.each([Object, Number, anyOf(Number, String)])('survives as a whole document of %p', async (type) => {
    const texts = [LONG, '0.10000000000000000001', '1e-400'];
    const { db, stored } = await withRows(sqlite, [...texts, `{"id":${LONG}}`]);
    const report = await migrateJson(db, as(type), { transform: (document) => document.id ?? document });
    expect([report.unchanged, report.migrated, await stored()]).toEqual([3, 1, [...texts, LONG]]);
  });

  test.each([
    [`{"id":${LONG}}`, ({ id }) => ({ id: id / 10 })],
    [`{"id":${LONG},"other":9007199254740992}`, roundTrip],
  ])('fails its row where it cannot be restored, case %#', async (text, transform) => {
    const { db, stored } = await withRows(sqlite, [text]);
    expect([failuresOf(await migrateJson(db, as(Object), { transform })), await stored()]).toEqual([
      [[1, 'precision']],
      [text],
    ]);
  });
});

test.each([
  ['{"at":"2020-03-04T22:30:00-05:00"}', ['date-format', 'utc-offset'], ['utc-offset']],
  ['{"at":"2020-03-04T22:30:00Z"}', ['date-format'], []],
  ['{"at":"2020-03-04"}', ['date-format', 'day-as-instant'], ['day-as-instant']],
  ['{"id":12}', ['number-as-string'], ['number-as-string']],
  ['{"price":"1.10"}', ['string-as-number', 'number-spelling'], ['number-spelling']],
  ['{"tags":["a","a"]}', ['repeated-member'], ['repeated-member']],
  ['{"look":{}}', ['default'], []],
  ['{/* note */}', ['comment'], ['comment']],
])('an audit says why %s would be rewritten, and what that loses', async (text, reasons, losses) => {
  const Look = defineModel(
    class {
      theme = 'light';
    },
    { theme: String },
  );
  const { db } = await withRows(sqlite, [text]);
  const report = await auditJson(
    db,
    as(defineModel({ at: Date, id: BigInt, price: Number, tags: setOf(String), look: Look })),
    { samples: 1 },
  );
  expect([Object.keys(report.repairs), report.samples[0].reasons, Object.keys(report.losses)]).toEqual([
    reasons,
    reasons,
    losses,
  ]);
});

test(`decodeLegacy reads what PHP's serialize wrote, beside JSON`, async () => {
  const decodeLegacy = (text) => unserialize(text);
  const { db, stored } = await withRows(sqlite, [
    serialize({ price: '1', tags: ['é'] }),
    '{"price":2}',
    '{"price":',
    'a:9:{',
  ]);
  expect(await inferModel(db, as(undefined), { decodeLegacy })).toContain(
    '@JsonField(() => [String]) tags?: string[];',
  );
  const report = await migrateJson(db, as(Priced), { decodeLegacy });
  expect([report.repairs['legacy-format'], failuresOf(report)]).toEqual([
    1,
    [
      [3, 'truncated'],
      [4, 'decode-legacy'],
    ],
  ]);
  expect((await stored())[0]).toBe('{"price":1,"tags":["é"]}');
  const split = { decodeLegacy: (text) => text.split(',') };
  expect(['a,b', '5', '["a,b"]'].map((text) => parseJson([String], text, split))).toEqual([
    ['a', 'b'],
    ['5'],
    ['a,b'],
  ]);
});

test.each([
  [{ assume: { epoch: 'seconds' } }, `assume.epoch must be 's' or 'ms'`],
  [{ assume: { timezone: 'UTC' } }, 'assume has no "timezone"'],
  [{ pauseMs: -1 }, 'pauseMs'],
  [{ dryRun: 'yes' }, 'dryRun'],
  [{ transform: 'file.js' }, 'transform must be a function'],
  [{ where: { id: undefined } }, 'where needs'],
  [{ select: ['nope'] }, 'has no column "nope"'],
])('the option %j is refused before any row is touched', async (options, message) => {
  const { db, stored } = await withRows(sqlite, ['{price:1}']);
  await expect(migrateJson(db, as(Priced), options)).rejects.toThrow(message);
  expect(await stored()).toEqual(['{price:1}']);
});
