import fc from 'fast-check';
import { In } from 'typeorm';
import { auditJson, defineModel, migrateJson, rollbackJson, setOf, updateJson } from 'typeorm-rich-json';
import { mysqlFamily as database, testIf } from '../support/databases';
import { withDoc } from '../support/documents';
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

  test.each([`enum('user', 'admin', 'guest')`, `set('user', 'admin', 'guest')`])(
    'a migration reaches every row whose key has an %s',
    async (type) => {
      const db = await database.open([]);
      await db.query(`CREATE TABLE docs (kind ${type}, id integer, body text, PRIMARY KEY (kind, id))`);
      await db.insertRows(
        'docs',
        ['user', 'admin', 'guest'].flatMap((kind) => [1, 2, 3].map((id) => ({ kind, id, body: '{n:1}' }))),
      );
      const target = { ...table, key: ['kind', 'id'] };
      expect((await auditJson(db, target, { batchSize: 2 })).scanned).toBe(9);
      await migrateJson(db, target, { batchSize: 2, transform: addOne });
      expect(await db.query('SELECT DISTINCT body FROM docs')).toEqual([{ body: '{"n":2}' }]);
    },
  );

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
