import { Column, DataSource, Entity, EntitySchema, ManyToOne, PrimaryColumn } from 'typeorm';
import { defineModel, isParsed, JsonColumn, jsonColumn, JsonPathColumn } from 'typeorm-rich-json';
import { onEveryDatabase, sqlite } from '../support/databases';
import { withDoc } from '../support/documents';
import { Settings } from '../support/models';

const schemaWith = (body) =>
  new EntitySchema({ name: 'docs', columns: { id: { type: Number, primary: true }, body } });

onEveryDatabase((database) => {
  describe.each(database.jsonTypes.slice(1))('a %s column', (type) => {
    const ids = (rows) => rows.map(({ id }) => id);
    const queries = {
      'raw rows beside entities': async (query) => (await query.orderBy('d.id').getRawAndEntities()).raw,
      'an order by its alias': async (query) => ids(await query.orderBy('d_body').getMany()),
      'an order by the selected column': async (query) =>
        ids(await query.select(['d.id', 'd.body']).orderBy('d.body').getMany()),
      'a distinct order': async (query) => ids(await query.distinct().orderBy('d.body').getMany()),
      'the SQL of a builder that has run': async (query) => (await query.getMany()) && query.getQuery(),
    };

    test.each(Object.entries(queries))('gives what TypeORM gives for %s', async (_name, run) => {
      const plain = schemaWith({ type });
      const db = await database.open([plain]);
      await db.manager.insert(
        plain,
        [10, 9, 100].map((n, id) => ({ id, body: { n } })),
      );
      const ours = schemaWith(jsonColumn(Object, { type }));
      // PostgreSQL cannot sort json at all.
      const answerOf = (source, schema) =>
        run(source.manager.createQueryBuilder(schema, 'd')).catch((error) => error.message);
      expect(await answerOf(await database.reopen([ours]), ours)).toEqual(await answerOf(db, plain));
    });

    test('stays lazy and exact beside raw rows', async () => {
      const { docs } = await withDoc(database, defineModel({ n: BigInt }), '{"n":9007199254740993}', {
        type,
      });
      const {
        entities: [doc],
      } = await docs.createQueryBuilder().getRawAndEntities();
      expect([isParsed(doc, 'body'), doc.body.n]).toEqual([false, 9007199254740993n]);
    });

    test('with a text default leaves no schema change pending', async () => {
      const db = await database.open([
        schemaWith(jsonColumn(Settings, { type, default: '{"volume":1,"theme":"dark"}' })),
      ]);
      const pending = await db.pendingSchemaChanges();
      const plain = await database.open([schemaWith({ type })]);
      expect(pending.length).toBe((await plain.pendingSchemaChanges()).length);
    });
  });

  test('a loaded entity as a relation condition matches by its key', async () => {
    @Entity()
    class Author {
      @PrimaryColumn() id: number = 1;
      @JsonColumn(() => Settings) settings = new Settings();
    }
    @Entity()
    class Post {
      @PrimaryColumn() id!: number;
      @ManyToOne(() => Author) author;
    }
    const { manager } = await database.open([Author, Post]);
    await manager.save(new Author());
    await manager.insert(Post, [{ id: 1, author: { id: 1 } }, { id: 2 }]);
    const [author] = await manager.find(Author);
    await manager.update(Author, 1, { settings: { theme: 'dark' } });
    expect([await manager.countBy(Post, { author }), isParsed(author, 'settings')]).toEqual([1, false]);
  });

  test('an inherited key of a condition filters, and a nested order outlasts a later select', async () => {
    const { docs } = await withDoc(database, Settings, { volume: 1 });
    await docs.insert({ id: 2, body: { volume: 2 } });
    expect(await docs.countBy(Object.create({ id: 1 }))).toBe(1);
    const query = docs.createQueryBuilder('d').setFindOptions({ order: { body: { volume: 'DESC' } } });
    expect(await query.select(['d.id']).getMany()).toEqual([{ id: 2 }, { id: 1 }]);
  });

  test('a bigint path column sorts by value, stays exact, and does not stop an upsert', async () => {
    @Entity()
    class Meter {
      @PrimaryColumn() id!: number;
      @JsonColumn(() => defineModel({ total: BigInt })) body;
      @JsonPathColumn('body.total') total;
    }
    const meters = (await database.open([Meter])).getRepository(Meter);
    const totals = [9n, 10n, 9007199254740993n];
    await meters.insert(totals.map((total, id) => ({ id, body: { total } })));
    await meters.upsert(await meters.findOneBy({ id: 1 }), ['id']);
    const found = await meters.find({ select: { id: true, total: true }, order: { total: 'ASC' } });
    expect(found.map(({ total }) => total)).toEqual(totals);
  });
});

test('update passes on the unread text of a column in an embedded', async () => {
  class Profile {
    @JsonColumn(() => Settings) body;
    @JsonColumn(() => Settings, { select: false, default: '{}' }) hidden;
  }
  @Entity('accounts')
  class Account {
    @PrimaryColumn() id!: number;
    @Column(() => Profile, { prefix: false }) profile;
  }
  const db = await sqlite.open([Account]);
  await db.insertRows('accounts', [{ id: 1, body: '{cut' }]);
  await db.manager.update(Account, 1, await db.manager.findOneBy(Account, { id: 1 }));
  expect(await db.query('SELECT body, hidden FROM accounts')).toEqual([{ body: '{cut', hidden: '{}' }]);
});

test('a blob column reads the same from the query cache of sql.js', async () => {
  const schema = schemaWith(jsonColumn([Number], { type: 'blob' }));
  const db = await new DataSource({
    type: 'sqljs',
    entities: [schema],
    synchronize: true,
    cache: true,
  }).initialize();
  await db.manager.insert(schema, { id: 1, body: [3] });
  for (let round = 0; round < 2; round++) {
    expect(await db.manager.find(schema, { cache: 60_000 })).toEqual([{ id: 1, body: [3] }]);
  }
  await db.destroy();
});
