import fc from 'fast-check';
import { In } from 'typeorm';
import {
  defineModel,
  JsonConflictError,
  migrateJson,
  rollbackJson,
  setOf,
  updateJson,
} from 'typeorm-rich-json';
import { mysqlFamily as database, testIf } from '../support/databases';
import { rolledBack, withDoc } from '../support/documents';
import { rejectedIssuesOf } from '../support/errors';

const table = { table: 'docs', column: 'body', key: 'id', type: Object };
const addOne = (document) => ({ ...document, n: document.n + 1 });

(database.isAvailable ? describe : describe.skip)(`on ${database.name}`, () => {
  describe.each(['json', 'longtext'])('doubles in a %s column', (type) => {
    // MySQL 8.4 parses these as a neighbouring double.
    const [NEARLY_ONE, TINY] = [0.9999999999999999, -1.0000000000000003e-30];

    test('are stored exactly by every kind of write, under any key', async () => {
      const { docs, ours, load } = await withDoc(database, Object, {}, { type });
      const double = fc.double({ noNaN: true, noDefaultInfinity: true }).map((n) => n + 0);
      await fc.assert(
        fc.asyncProperty(fc.array(double), fc.string({ unit: 'grapheme' }), async (numbers, key) => {
          const body = { [`"\\.${key}`]: [...numbers, NEARLY_ONE], 0: { '': TINY }, text: '1e5' };
          await docs.save(Object.assign(ours, { body }));
          await docs.upsert({ id: 2, body }, ['id']);
          await docs.delete(3);
          await docs.insert({ id: 3, body });
          expect((await docs.find()).map((doc) => doc.body)).toEqual([body, body, body]);
        }),
        { numRuns: 25 },
      );
      await docs.update(1, { body: NEARLY_ONE });
      expect((await load()).body).toBe(NEARLY_ONE);
    });

    test.each(['merge', 'reject'])('can be removed by the next save under %s', async (onConflict) => {
      const { docs, ours, stored } = await withDoc(database, setOf(Number), [5], { type, onConflict });
      ours.body.add(NEARLY_ONE);
      await docs.save(ours);
      ours.body.delete(NEARLY_ONE);
      await docs.save(ours);
      expect(await stored()).toEqual([5]);
    });

    test('come through a migration and its rollback beside rows that have none', async () => {
      const { db, docs } = await withDoc(database, Object, { n: 1 }, { type });
      await docs.insert([TINY, NEARLY_ONE, 0.5].map((x, index) => ({ id: index + 2, body: { n: 1, x } })));
      const bodies = async () => (await docs.find({ order: { id: 'ASC' } })).map(({ body }) => body);
      const before = await bodies();
      await migrateJson(db, table, { transform: addOne });
      expect(await bodies()).toEqual(before.map(addOne));
      await rollbackJson(db, 'docs.body');
      expect(await bodies()).toEqual(before);
    });

    test('are found by a query, and come through a migration and its rollback', async () => {
      const { db, docs, stored } = await withDoc(
        database,
        defineModel({ n: Number, x: Number }),
        {},
        { type },
      );
      await docs.update(1, { body: { n: 1, x: TINY } });
      const counts = [
        await docs.countBy({ body: { x: TINY } }),
        await docs.countBy({ body: { x: In([1, TINY]) } }),
      ];
      await migrateJson(db, table, { name: 'add', transform: addOne });
      const migrated = await stored();
      await rollbackJson(db, 'add');
      expect([counts, migrated, await stored()]).toEqual([[1, 1], { n: 2, x: TINY }, { n: 1, x: TINY }]);
    });
  });

  test.each([{ charset: 'utf8_general_ci' }, { extra: { charset: 'latin1_swedish_ci' } }])(
    'a connection with %j keeps the characters that it cannot carry',
    async (options) => {
      for (const type of ['json', 'longtext']) {
        const { Doc, stored, rival } = await withDoc(database, Object, { old: 'Ł😀' }, { type });
        const narrow = (await database.reopen([Doc], options)).getRepository(Doc);
        const doc = await narrow.findOneBy({ id: 1 });
        await rival((body) => (body.theirs = '🙂'));
        doc.body['🎉'] = 0.9999999999999999;
        await narrow.save(doc);
        const expected = { old: 'Ł😀', theirs: '🙂', '🎉': 0.9999999999999999 };
        expect([await stored(), doc.body]).toEqual([expected, expected]);
      }
    },
  );

  test.each([{}, { type: 'json' }, { type: 'varchar', length: 200 }])(
    'a default keeps its backslashes and quotes, with %j',
    async (options) => {
      const fallback = { path: 'C:\\temp', says: `"it's"\n` };
      const { db, docs } = await withDoc(database, Object, null, { ...options, default: fallback });
      await db.insertRows('docs', [{ id: 2 }]);
      expect((await docs.findOneBy({ id: 2 })).body).toEqual(fallback);
    },
  );

  testIf(database.isMySql)('a default in SQL with an accent causes no schema change', async () => {
    const { db } = await withDoc(database, Object, null, { default: () => `('{"s":"é"}')` });
    expect(await db.pendingSchemaChanges()).toEqual([]);
  });

  test.each(['utf16', 'utf32', 'ucs2', 'latin1', 'utf8mb4 COLLATE utf8mb4_unicode_ci'])(
    'a column in %s is migrated and rolled back',
    async (charset) => {
      const db = await database.open([]);
      await db.query(`CREATE TABLE docs (id integer PRIMARY KEY, body text CHARACTER SET ${charset})`);
      await db.insertRows('docs', [{ id: 1, body: `{n:1,s:'é'}` }]);
      await migrateJson(db, table, { transform: addOne });
      expect(JSON.parse(await db.textOf('docs', 'body', 1))).toEqual({ n: 2, s: 'é' });
      await rollbackJson(db, 'docs.body');
      expect(await db.textOf('docs', 'body', 1)).toBe(`{n:1,s:'é'}`);
    },
  );

  test.each([
    ...['ANALYZE', 'CHECK', 'OPTIMIZE', 'REPAIR'].map((verb) => `${verb} TABLE docs`),
    'FLUSH TABLES docs',
    'CREATE TABLE docs (id integer)',
    'CREATE TABLE',
    '/* a note */ CREATE TABLE other (id integer)',
  ])('a push is stored once, whatever %s makes of its transaction', async (sql) => {
    const { db, ours, docs, stored } = await withDoc(database, Object, { list: [] });
    ours.body.list.push(1);
    await rolledBack(db.manager, async (manager) => {
      await manager.save(ours);
      await manager.query(sql).catch(() => undefined);
    });
    await docs.save(ours).catch((error) => expect(error).toBeInstanceOf(JsonConflictError));
    expect(await stored()).toEqual({ list: [1] });
  });

  test.each(['COMMIT', 'ROLLBACK'])('a push is stored once after XA %s', async (end) => {
    const { db, ours, docs, stored } = await withDoc(database, Object, { list: [] });
    const runner = db.createQueryRunner();
    ours.body.list.push(1);
    await runner.query(`XA START 'push'`);
    await runner.manager.save(ours, { transaction: false });
    await runner.query(`XA END 'push'`);
    await runner.query(`XA ${end} 'push' ${end === 'COMMIT' ? 'ONE PHASE' : ''}`);
    await docs.save(ours);
    expect(await stored()).toEqual({ list: [1] });
  });

  describe('with autocommit off', () => {
    async function withRunner() {
      const opened = await withDoc(database, Object, { list: [] }, { onConflict: 'reject' });
      const runner = opened.db.createQueryRunner();
      await runner.query('SET autocommit = 0');
      await runner.startTransaction();
      await runner.query('CREATE TABLE other (id integer)');
      return { ...opened, runner };
    }

    test('a migration needs a transaction, and is committed with it', async () => {
      const { stored } = await withDoc(database, Object, { n: 1 });
      const db = await database.reopen([], { poolSize: 1 });
      await db.query('SET autocommit = 0');
      const migrate = (on) => migrateJson(on, table, { transform: addOne });
      await expect(migrate(db)).rejects.toThrow('while a transaction is in progress');
      expect(await stored()).toEqual({ n: 1 });
      await db.transaction(({ queryRunner }) => migrate(queryRunner));
      expect(await stored()).toEqual({ n: 2 });
    });

    test('a save that follows DDL and is rolled back is written by the next', async () => {
      const { runner, ours, docs, stored } = await withRunner();
      ours.body.list.push(1);
      await runner.manager.save(ours);
      await runner.rollbackTransaction();
      expect(await stored()).toEqual({ list: [] });
      await docs.save(ours);
      expect(await stored()).toEqual({ list: [1] });
    });

    test.each(['COMMIT', 'ROLLBACK', 'BEGIN SELECT 1; COMMIT; END'])(
      'a push is stored once after a procedure that runs %s',
      async (body) => {
        const { db, runner, ours, docs, stored } = await withRunner();
        await db.query('DROP PROCEDURE IF EXISTS finish');
        await db.query(`CREATE PROCEDURE finish() ${body}`);
        ours.body.list.push(1);
        await runner.manager.save(ours);
        await runner.query('CALL finish()');
        await runner.query(body === 'ROLLBACK' ? 'COMMIT' : 'ROLLBACK');
        await docs.save(ours).catch((error) => expect(error).toBeInstanceOf(JsonConflictError));
        expect(await stored()).toEqual({ list: [1] });
      },
    );

    test('a row that a conflict in another has taken back is written by the next save', async () => {
      const { runner, docs, stored } = await withRunner();
      await docs.insert({ id: 2, body: { list: [] } });
      const both = await docs.find();
      for (const { body } of both) body.list.push(1);
      await docs.update(2, { body: { list: [9] } });
      expect(await rejectedIssuesOf(runner.manager.save(both))).toHaveLength(1);
      await runner.commitTransaction();
      expect(await stored()).toEqual({ list: [] });
      await docs.save(both[0]);
      expect(await stored()).toEqual({ list: [1] });
    });
  });

  describe('after DDL has committed a transaction', () => {
    const afterDdl = (db, work) =>
      db.transaction(async (manager) => {
        await manager.query('CREATE TABLE other (id integer)');
        return work(manager);
      });

    test('a migration and its rollback work, also on a DataSource without a JSON column', async () => {
      const { stored } = await withDoc(database, Object, { n: 1 });
      const db = await database.reopen([]);
      await afterDdl(db, async ({ queryRunner }) => {
        await migrateJson(queryRunner, table, { name: 'add', transform: addOne });
        expect(await stored()).toEqual({ n: 2 });
        await rollbackJson(queryRunner, 'add');
      });
      expect(await stored()).toEqual({ n: 1 });
    });

    test('a save of several rows is still all or nothing', async () => {
      const { db, Doc, docs } = await withDoc(database, Object, { n: 1 }, { onConflict: 'reject' });
      await docs.insert({ id: 2, body: { n: 1 } });
      const numbers = async () => (await docs.find()).map(({ body }) => body.n);
      await afterDdl(db, async (manager) => {
        const both = await manager.find(Doc);
        const saveAdding = () => manager.save(both.map((doc) => ++doc.body.n && doc));
        await saveAdding();
        await docs.update(2, { body: { n: 9 } });
        expect(await rejectedIssuesOf(saveAdding())).toEqual(['conflict at n']);
      });
      expect(await numbers()).toEqual([2, 9]);
    });

    test('updateJson still holds its lock', async () => {
      const { db, Doc } = await withDoc(database, Object, { n: 1 });
      await afterDdl(db, (manager) =>
        updateJson(manager.getRepository(Doc), { id: 1 }, () =>
          expect(db.query('SELECT id FROM docs FOR UPDATE NOWAIT')).rejects.toThrow(/lock/i),
        ),
      );
      expect.assertions(1);
    });
  });

  test('a pool of one connection cannot make the journal inside a transaction, and says so', async () => {
    const { db, stored } = await withDoc(database, Object, { n: 1 }, { dataSource: { poolSize: 1 } });
    const inTransaction = () =>
      db.transaction(({ queryRunner }) =>
        migrateJson(queryRunner, table, { name: 'add', transform: addOne }),
      );
    expect(await rejectedIssuesOf(inTransaction())).toEqual(['option']);
    await migrateJson(db, table);
    await inTransaction();
    expect(await stored()).toEqual({ n: 2 });
  });
});
