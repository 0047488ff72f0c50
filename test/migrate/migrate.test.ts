import {
  ChildEntity,
  Column,
  DeleteDateColumn,
  Entity,
  PrimaryColumn,
  TableInheritance,
  UpdateDateColumn,
  VersionColumn,
} from 'typeorm';
import {
  auditJson,
  defineModel,
  JsonColumn,
  JsonField,
  JsonModel,
  migrateJson,
  pruneJson,
  rollbackJson,
} from 'typeorm-rich-json';
import { Min } from 'class-validator';
import { onEveryDatabase, testIf } from '../support/databases';
import { placesIn } from '../support/errors';
import { inProcess, times } from '../support/processes';
import { withUser } from '../support/user';

@JsonModel({ version: 2, upgrades: { 2: ({ count, ...rest }) => ({ n: count, ...rest }) } })
class Body {
  @Min(0) n!: number;
  @JsonField(() => Date) at?: Date;
}

const ROWS = [
  '{ "n": 1, "_v": 2 }',
  `{'count': '2', 'at': '2020-03-04', 'old': [1.50, 9007199254740993], 'note': 'é😀'} `,
  '"{\\"count\\":3}"',
  '{"count":-1}',
  '{"count":5,"at":1583317800}',
  '{"count":6',
  '{"n":7,"n":8}',
  '',
  null,
];
const MIGRATED = ROWS.with(
  1,
  '{"_v":2,"n":2,"at":"2020-03-04T00:00:00.000Z","old":[1.5,9007199254740993],"note":"é😀"}',
)
  .with(2, '{"_v":2,"n":3}')
  .with(7, null);
const counted = (count) => Array.from({ length: count }, (_, n) => JSON.stringify({ n }));
const Counter = defineModel({ n: Number });
const bare = { table: 'docs', column: 'body', key: 'id', type: Counter };
const addThousand = ({ n }) => ({ n: n + 1000 });

onEveryDatabase((database) => {
  async function withDocs(texts, options = {}, Model = Body) {
    @Entity('docs')
    class Doc {
      @PrimaryColumn() id!: number;
      @JsonColumn(() => Model, { nullable: true, ...options }) body;
      @UpdateDateColumn() updatedAt!: Date;
      @DeleteDateColumn() deletedAt!: Date;
      @VersionColumn({ default: 1 }) version!: number;
    }
    const db = await database.open([Doc]);
    await db.insertRows(
      'docs',
      texts.map((body, index) => ({ id: index + 1, body })),
    );
    const stored = async () => (await db.query('SELECT body FROM docs ORDER BY id')).map(({ body }) => body);
    const numbers = async () =>
      (await db.manager.find(Doc, { order: { id: 'ASC' } })).map(({ body }) => body.n);
    return { db, Doc, target: { entity: Doc, property: 'body' }, stored, numbers };
  }

  test('an audit reports what a migration then does, and only reads', async () => {
    const { db, target, stored } = await withDocs(ROWS);
    let audit;
    const sent = await db.statements(
      '',
      async () => (audit = await auditJson(db, target, { batchSize: 2, samples: 1 })),
    );
    expect(sent.filter((sql) => !/^\s*(SELECT|PRAGMA)/.test(sql))).toEqual([]);
    expect(audit).toMatchObject({
      name: 'docs.body',
      scanned: 9,
      unchanged: 2,
      migrated: 3,
      failed: 4,
      repairs: {
        'single-quotes': 1,
        'string-as-number': 1,
        'date-format': 1,
        'encoded-twice': 1,
        'empty-text': 1,
      },
      versions: { 1: 5, 2: 1 },
      unknownKeys: { old: 1, note: 1 },
      errors: { min: 1, 'ambiguous-date': 1, truncated: 1, 'duplicate-key': 1 },
      samples: [{ key: 2, before: ROWS[1], after: MIGRATED[1] }],
    });
    expect(audit.failures.map(({ key, issues }) => [key, ...placesIn(issues)])).toEqual([
      [4, 'min at n'],
      [5, 'ambiguous-date at at'],
      [6, 'truncated'],
      [7, 'duplicate-key'],
    ]);
    expect(await migrateJson(db, target, { samples: 1 })).toEqual(audit);
    expect(await stored()).toEqual(MIGRATED);
  });

  test('a later run picks up failed and new rows, and a rollback restores every byte', async () => {
    const { db, target, stored } = await withDocs(ROWS);
    await migrateJson(db, target);
    await db.insertRows('docs', [{ id: 10, body: '{count:1}' }]);
    expect(await migrateJson(db, target, { assume: { epoch: 's' } })).toMatchObject({
      scanned: 10,
      migrated: 2,
      failed: 3,
    });
    expect(await rollbackJson(db, 'docs.body')).toEqual({
      name: 'docs.body',
      restored: 5,
      skipped: 0,
      failures: [],
    });
    expect(await stored()).toEqual([...ROWS, '{count:1}']);
  });

  test('a rollback skips rows that changed since, if only in letter case or trailing space', async () => {
    const { db, target, stored } = await withDocs(Array(4).fill('{count:1,x:"a"}'));
    await migrateJson(db, target);
    const edits = ['{"_v":2,"n":1,"x":"A"}', '{"_v":2,"n":1,"x":"a"} '];
    for (const [index, text] of edits.entries()) await db.setText('docs', 'body', index + 1, text);
    await db.query('DELETE FROM docs WHERE id = 3');
    const report = await rollbackJson(db, 'docs.body');
    expect([report.restored, report.failures.map(({ key }) => key)]).toEqual([1, [1, 2, 3]]);
    expect(await stored()).toEqual([...edits, '{count:1,x:"a"}']);
  });

  test('soft-deleted rows are migrated, and listeners, update dates and versions are left alone', async () => {
    const { db, Doc, target } = await withDocs(['{count:1}']);
    await db.manager.softDelete(Doc, 1);
    await db.query(`UPDATE docs SET ${db.driver.escape('updatedAt')} = '2001-02-03 04:05:06'`);
    const load = () => db.manager.findOne(Doc, { where: { id: 1 }, withDeleted: true });
    const before = await load();
    const listener = jest.fn();
    db.subscribers.push({ beforeUpdate: listener, afterUpdate: listener, afterLoad: listener });
    expect((await migrateJson(db, target)).migrated).toBe(1);
    expect(listener).not.toHaveBeenCalled();
    expect(await load()).toEqual(before);
  });

  test.each(database.jsonTypes.slice(1))('a %s column is migrated once, and rolled back', async (type) => {
    const { db, Doc, target, numbers } = await withDocs([null], { type }, Counter);
    await db.manager.update(Doc, 1, { body: () => `'{"n": "1", "zz": 9007199254740993, "a": 1}'` });
    expect([
      (await migrateJson(db, target)).migrated,
      (await migrateJson(db, target)).migrated,
      await numbers(),
    ]).toEqual([1, 0, [1]]);
    expect((await rollbackJson(db, 'docs.body')).restored).toBe(1);
    expect((await auditJson(db, target, { samples: 1 })).samples[0].before).toMatch(
      /"n": ?"1".*9007199254740993/,
    );
  });

  testIf(database.isSqlite)(
    'bytes become text and come back as bytes, and text that is not UTF-8 is left',
    async () => {
      const bytes = Buffer.from('\ufeff{"n":1}', 'utf16le');
      const { db, stored } = await withDocs([bytes]);
      await db.query(
        `INSERT INTO docs (id, body) VALUES (2, CAST(X'${Buffer.from('{n:1,s:"é"}', 'latin1').toString('hex')}' AS TEXT))`,
      );
      expect(await migrateJson(db, bare)).toMatchObject({ migrated: 1, errors: { encoding: 1 } });
      expect((await stored())[0]).toBe('{"n":1}');
      await rollbackJson(db, 'docs.body');
      expect(Buffer.from((await stored())[0])).toEqual(bytes);
    },
  );

  const uuid = (digit) => `${digit.repeat(8)}-0000-4000-8000-000000000000`;
  test.each([
    ['string', 'a varchar(20)', [[`it's`], ['B'], ['a?'], ['é'], ['']]],
    [
      'uuid',
      `a ${{ sqlite: 'text', mysql: 'char(36)' }[database.name] ?? 'uuid'}`,
      [...'f1a5c'].map((digit) => [uuid(digit)]),
    ],
    [
      '64-bit',
      'a bigint',
      [
        '9007199254740992',
        '9007199254740993',
        '9007199254740995',
        '-9223372036854775808',
        '9223372036854775807',
      ].map((key) => [key]),
    ],
    [
      'binary',
      `a ${{ sqlite: 'blob', postgres: 'bytea', mariadb: 'varbinary(2)', mysql: 'varbinary(2)' }[database.name]}`,
      [0, 255, 254, 128, 7].map((byte) => [Buffer.from([byte, 200])]),
    ],
    [
      'composite',
      'a integer, b varchar(5)',
      [
        [2, 'a'],
        [1, 'b'],
        [1, 'a'],
        [10, 'a'],
        [2, 'b'],
      ],
    ],
  ])('%s keys', async (_name, columns, keys) => {
    const db = await database.open([]);
    const key = ['a', 'b'].slice(0, keys[0].length);
    await db.query(`CREATE TABLE keyed (${columns}, body text, PRIMARY KEY (${key}))`);
    await db.insertRows(
      'keyed',
      keys.map((values, n) => ({
        ...Object.fromEntries(key.map((name, index) => [name, values[index]])),
        body: `{n:${n}}`,
      })),
    );
    const all = () => db.query(`SELECT * FROM keyed ORDER BY ${key}`);
    const before = await all();
    const report = await migrateJson(
      db,
      { table: 'keyed', column: 'body', key, type: Counter },
      { batchSize: 2, transform: addThousand },
    );
    expect([report.scanned, (await all()).map(({ body }) => body)]).toEqual([
      5,
      before.map(({ body }) => `{"n":100${body[3]}}`),
    ]);
    await rollbackJson(db, 'keyed.body');
    expect(await all()).toEqual(before);
  });

  testIf(database.isPostgres)(`a bare table and the journal are in the DataSource's schema`, async () => {
    const admin = await database.open([]);
    await admin.query(`DROP SCHEMA IF EXISTS tenant CASCADE; CREATE SCHEMA tenant;
      CREATE TABLE tenant.docs (id integer PRIMARY KEY, body text); INSERT INTO tenant.docs VALUES (1, '{n:1}')`);
    expect((await migrateJson(await database.reopen([], { schema: 'tenant' }), bare)).migrated).toBe(1);
    expect(await admin.query('SELECT name FROM tenant.rich_json_journal')).toEqual([{ name: 'docs.body' }]);
  });

  test('a key that repeats, a missing column and a bad shard are refused', async () => {
    const { db } = await withDocs(counted(2));
    await expect(migrateJson(db, { ...bare, key: 'version' })).rejects.toThrow('is not unique');
    await expect(migrateJson(db, { ...bare, column: 'nope' })).rejects.toThrow('has no column "nope"');
    await expect(migrateJson(db, bare, { shard: { index: 2, count: 2 } })).rejects.toThrow('shard.index');

    await expect(rollbackJson(db, 'never')).rejects.toThrow('no migration named "never"');
  });

  test('in single-table inheritance, only the rows of that type are touched', async () => {
    @Entity('things')
    @TableInheritance({ column: { type: 'varchar', name: 'kind' } })
    class Thing {
      @PrimaryColumn() id!: number;
      @Column({ default: 0 }) size!: number;
    }
    @ChildEntity('a')
    class Counted extends Thing {
      @JsonColumn(() => Counter) body;
    }
    @ChildEntity('b')
    class Named extends Thing {
      @JsonColumn(() => defineModel({ n: String })) body;
    }
    const db = await database.open([Thing, Counted, Named]);
    await db.insertRows(
      'things',
      ['a', 'b'].map((kind, id) => ({ id, kind, body: '{"n":"1"}' })),
    );
    expect((await migrateJson(db, { entity: Counted, property: 'body' })).scanned).toBe(1);
    expect([await db.textOf('things', 'body', 0), await db.textOf('things', 'body', 1)]).toEqual([
      '{"n":1}',
      '{"n":"1"}',
    ]);
  });

  test(`a QueryRunner's transaction is used, and its rollback takes everything back`, async () => {
    const { db, numbers } = await withDocs(counted(3), {}, Counter);
    const run = (manager) => migrateJson(manager.queryRunner, bare, { batchSize: 2, transform: addThousand });
    await expect(
      db.transaction(async (manager) => {
        await manager.query(`UPDATE docs SET body = '{"n":9}' WHERE id = 1`);
        await run(manager);
        throw new Error('no');
      }),
    ).rejects.toThrow('no');
    expect(await numbers()).toEqual([0, 1, 2]);
    await db.transaction(run);
    expect(await numbers()).toEqual([1000, 1001, 1002]);
  });

  test('a transform runs once on a row, whatever is saved in it later', async () => {
    const { db, numbers } = await withDocs(['{"n":0}', '{"n":"1"}', '{"n":2}'], {}, Counter);
    await migrateJson(db, bare);
    let throws = true;
    const transform = (document) => {
      if (throws && document.n === 2) throw new Error('not yet');
      document.n *= 100;
    };
    expect((await migrateJson(db, bare, { transform })).failures).toMatchObject([
      { key: 3, issues: [{ code: 'transform', message: 'the transform threw: not yet' }] },
    ]);
    await db.setText('docs', 'body', 1, '{"n":5}');
    throws = false;
    expect((await auditJson(db, bare, { transform })).migrated).toBe(1);
    await migrateJson(db, bare, { transform });
    expect(await numbers()).toEqual([5, 100, 200]);

    await expect(migrateJson(db, bare, { transform: addThousand })).rejects.toThrow(
      'another transform has run',
    );
    await rollbackJson(db, 'docs.body');
    expect(await db.textOf('docs', 'body', 2)).toBe('{"n":"1"}');
  });

  test('a signal stops between batches, and the next call resumes there', async () => {
    const { db } = await withDocs(['{', ...counted(9)]);
    const stop = new AbortController();
    const progress = [];
    const onProgress = ({ scanned, total }) => progress.push([scanned, total]) === 2 && stop.abort();
    const options = { batchSize: 3, pauseMs: 1, transform: addThousand, onProgress };
    expect(await migrateJson(db, bare, { ...options, signal: stop.signal })).toMatchObject({
      scanned: 6,
      failed: 1,
      stopped: true,
    });
    expect(await migrateJson(db, bare, options)).toMatchObject({
      scanned: 4,
      failed: 0,
      failedEarlier: 1,
      stopped: false,
    });
    expect(progress).toEqual([
      [3, 10],
      [6, 10],
      [3, 4],
      [4, 4],
    ]);
  });

  test('the report is bounded, and onFailure still sees every row', async () => {
    const { db } = await withDocs(Array(150).fill('{'));
    const onFailure = jest.fn();
    const { failed, failures } = await migrateJson(db, bare, { onFailure });
    expect([failed, failures.length, onFailure.mock.calls.length]).toEqual([150, 100, 150]);
  });

  test('the journal is no schema change, survives synchronize, can be pruned, and has a format version', async () => {
    const { db } = await withDocs(counted(3));
    await migrateJson(db, bare, { name: 'first', transform: addThousand });
    expect(await db.pendingSchemaChanges()).toEqual([]);
    await db.synchronize();
    expect(await pruneJson(db, 'first')).toBe(3);
    await expect(rollbackJson(db, 'first')).rejects.toThrow('was pruned');
    await expect(migrateJson(db, bare, { name: 'first', transform: addThousand })).rejects.toThrow(
      'was pruned',
    );
    await db.query('UPDATE rich_json_migrations SET format_version = 2');
    await expect(migrateJson(db, bare, { name: 'first' })).rejects.toThrow(
      'written by a newer typeorm-rich-json',
    );
  });

  test('two migrations keep their entries apart', async () => {
    const { db, numbers } = await withDocs(counted(2), {}, Counter);
    for (const name of ['a', 'b', 'c']) await migrateJson(db, bare, { name, transform: addThousand });
    expect([await pruneJson(db, 'a'), (await rollbackJson(db, 'c')).restored, await numbers()]).toEqual([
      2,
      2,
      [2000, 2001],
    ]);
    expect((await rollbackJson(db, 'b')).restored).toBe(2);
  });

  test('no write of the application is overwritten', async () => {
    const { db, User, users } = await withUser(database);
    await db.insertRows(
      'users',
      Array.from({ length: 99 }, () => ({ settings: `{theme:'dark'}` })),
    );
    const target = { entity: User, property: 'settings' };
    const transform = (document) => ({ ...document, volume: 7 });
    await Promise.all([
      migrateJson(db, target, { batchSize: 7, transform }),
      times(4, async (writer) => {
        for (let id = 1; id <= 100; id++) {
          const user = await users.findOneBy({ id });
          user.settings.counts[writer] = id;
          await users.save(user);
        }
      }),
    ]);
    expect(
      (await users.find()).filter(
        ({ settings }) => Object.keys(settings.counts).length === 4 && settings.volume === 7,
      ),
    ).toHaveLength(100);
  });

  test('a write that arrives in the middle of a batch waits for it, and stays', async () => {
    const { db, numbers } = await withDocs(counted(2), {}, Counter);
    let write;
    const transform = (document) => {
      write ??= db.setText('docs', 'body', 2, '{"n":7}');
      return addThousand(document);
    };
    await migrateJson(db, bare, { transform });
    await write;
    expect(await numbers()).toEqual([1000, 7]);
  });

  test('after kill -9 at any statement, each row has been transformed exactly once', async () => {
    const { db, numbers, stored } = await withDocs(counted(200), {}, Counter);
    await migrateJson(db, bare);
    const startUp = (await db.statements('', () => migrateJson(db, bare, { signal: AbortSignal.abort() })))
      .length;
    // A batch takes about ten statements, so these kills land on each of them in turn.
    const outcomes = [];
    for (let step = 0; step < 12; step++) {
      outcomes.push(await inProcess(database, 'migrate', { killAtStatement: startUp + 6 + step }));
    }
    expect(new Set(outcomes)).toEqual(new Set(['killed']));

    const { migrated } = await inProcess(database, 'migrate');
    expect(migrated).toBeGreaterThan(0);
    expect(migrated).toBeLessThan(200);
    expect(await numbers()).toEqual(counted(200).map((_, n) => n + 1000));
    await rollbackJson(db, 'docs.body');
    expect(await stored()).toEqual(counted(200));
  });

  test('several processes share the work, two of them on the same shard', async () => {
    const { numbers } = await withDocs(counted(1500), {}, Counter);
    const reports = await times(4, (worker) =>
      inProcess(database, 'migrate', { shard: { index: worker % 3, count: 3 } }),
    );
    expect(reports.reduce((sum, { migrated }) => sum + migrated, 0)).toBe(1500);
    expect(Math.min(reports[1].migrated, reports[2].migrated)).toBeGreaterThan(400);
    expect(await numbers()).toEqual(counted(1500).map((_, n) => n + 1000));
  });
});
