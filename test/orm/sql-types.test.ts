import { Column, DataSource, Entity, EntitySchema, PrimaryColumn, PrimaryGeneratedColumn } from 'typeorm';
import { isParsed, JsonColumn, jsonColumn } from 'typeorm-rich-json';
import { onEveryDatabase, testIf } from '../support/databases';
import { rejectedIssuesOf } from '../support/errors';
import { Address, make } from '../support/models';
import { withUser } from '../support/user';

const schemaWith = (body) =>
  new EntitySchema({ name: 'docs', columns: { id: { type: Number, primary: true }, body } });

onEveryDatabase((database) => {
  describe.each(database.jsonTypes)('type %s', (type) => {
    test('adopts an existing column with no schema change, and does not parse a root string twice', async () => {
      const before = schemaWith({ type: type === 'text' ? 'simple-json' : type });
      const old = await database.open([before]);
      await old.manager.insert(before, [
        { id: 1, body: '{"a":1}' },
        { id: 2, body: { city: 'Porto' } },
        { id: 3, body: 5 },
      ]);

      const after = schemaWith(jsonColumn(Object, { type }));
      const db = await database.reopen([after]);
      expect(await db.pendingSchemaChanges()).toEqual(await old.pendingSchemaChanges());
      await db.manager.insert(after, { id: 4, body: '"quoted"' });
      const bodies = async (source, schema) =>
        (await source.manager.find(schema, { order: { id: 'ASC' } })).map(({ body }) => body);
      expect(await bodies(db, after)).toEqual(['{"a":1}', { city: 'Porto' }, 5, '"quoted"']);
    });

    test('stays lazy and exact, and sees no change in the respelling of the database', async () => {
      const { db, users, load, storedText, updatesBy } = await withUser(database, {
        type,
        onConflict: 'reject',
      });
      await users.update(1, {
        settings: () => `'{"externalId": 9007199254740993, "old": 0.12345678901234567890123}'`,
      });
      const user = await load();
      expect(isParsed(user, 'settings')).toBe(false);
      expect(user.settings.externalId).toBe(9007199254740993n);
      expect(await updatesBy(() => users.save(user))).toEqual([]);
      for (const volume of [1, 2]) {
        await users.save(Object.assign(user, { settings: Object.assign(user.settings, { volume }) }));
      }
      const text = database.isSqlite
        ? (await db.query('SELECT json(settings) AS text FROM users'))[0].text
        : await storedText();
      // MySQL has rounded what the SQL above gave it.
      expect(text).toContain(
        database.isMySql && type === 'json' ? '0.12345678901234568' : '0.12345678901234567890123',
      );
    });

    test.each([
      ['NUL', 'a\0b'],
      ['a lone surrogate', 'a\ud800b'],
      ['an emoji', '😀'],
    ])('stores %s, or names the path', async (name, city) => {
      const { users, load } = await withUser(database, { type });
      const saving = users.update(1, { settings: { addresses: [{ city }] } });
      const isRefused = database.isPostgres
        ? type === 'jsonb' && name !== 'an emoji'
        : database.isMySqlFamily && type === 'json' && name === 'a lone surrogate';
      if (isRefused) expect(await rejectedIssuesOf(saving)).toEqual(['unstorable at addresses[0].city']);
      else expect((await saving.then(load)).settings.addresses[0].city).toBe(city);
    });
  });

  testIf(database.isMySql)(
    'a number that a json column would round is refused, and one that it keeps is stored',
    async () => {
      const columns = {
        id: { type: Number, primary: true },
        body: jsonColumn(Object),
        copy: jsonColumn(Object, { type: 'json', nullable: true }),
      };
      const db = await database.open([new EntitySchema({ name: 'docs', columns })]);
      await db.insertRows('docs', [
        {
          id: 1,
          body: '{"a":[0.12345678901234567890123,1.50],"b":18446744073709551616,"c":-9223372036854775809}',
        },
        { id: 2, body: '[18446744073709551615,-9223372036854775808,1.50]' },
      ]);
      const [rounded, kept] = await db.manager.find('docs', { order: { id: 'ASC' } });
      const saveCopy = (row) => db.manager.save('docs', Object.assign(row, { copy: row.body }));
      expect(await rejectedIssuesOf(saveCopy(rounded))).toEqual([
        'unstorable at a[0]',
        'unstorable at b',
        'unstorable at c',
      ]);
      await saveCopy(kept);
      expect([await db.textOf('docs', 'copy', 1), await db.textOf('docs', 'copy', 2)]).toEqual([
        null,
        '[18446744073709551615, -9223372036854775808, 1.5]',
      ]);
    },
  );

  test('a json column that is declared as text is not rounded by the driver', async () => {
    await (
      await database.open([schemaWith({ type: 'json' })])
    ).insertRows('docs', [{ id: 1, body: '[9007199254740993]' }]);
    const schema = schemaWith(jsonColumn([BigInt]));
    expect(await (await database.reopen([schema])).manager.find(schema)).toEqual([
      { id: 1, body: [9007199254740993n] },
    ]);
  });

  test('the default type holds a large document, and leaves no schema change pending', async () => {
    const { db, users, load } = await withUser(database);
    await users.update(1, { settings: { extra: 'x'.repeat(200_000) } });
    expect((await load()).settings.extra).toHaveLength(200_000);
    expect(await db.pendingSchemaChanges()).toEqual([]);
  });

  test('a value that is too long is an error, never a cut', async () => {
    for (const [options, length] of [
      [{ type: 'varchar', length: 10 }, 9],
      ...(database.isMySqlFamily ? [[{ type: 'text' }, 65_534]] : []),
    ]) {
      const schema = schemaWith(jsonColumn(String, options));
      const { manager } = await database.open([schema]);
      await manager.insert(schema, { id: 1, body: 'x'.repeat(length - 1) });
      expect(await rejectedIssuesOf(manager.insert(schema, { id: 2, body: 'x'.repeat(length) }))).toEqual([
        'too-long',
      ]);
    }
  });

  testIf(database.isMySqlFamily)(
    'a narrow character set gets escapes in place of question marks',
    async () => {
      const { users, load } = await withUser(database, { charset: 'latin1' });
      await users.update(1, { settings: { extra: 'Łódź 😀' } });
      expect((await load()).settings.extra).toBe('Łódź 😀');
    },
  );

  test('a binary column is read in any Unicode encoding, and written in UTF-8', async () => {
    const { db, users, load, store } = await withUser(database, {
      type: database.isPostgres ? 'bytea' : 'blob',
    });
    await store(Buffer.from('{"extra":"é\\\\"}', 'utf16le'));
    const user = await load();
    user.settings.extra += '!';
    await users.save(user);
    expect(String((await db.query('SELECT settings FROM users'))[0].settings)).toContain('"extra":"é\\\\!"');
  });

  test('default gives each row its own value', async () => {
    @Entity()
    class Cart {
      @PrimaryGeneratedColumn() id!: number;
      @Column({ default: 0 }) size!: number;
      @JsonColumn(() => Address, { default: () => make(Address, { city: 'Porto' }) }) address!: Address;
      @JsonColumn(() => [Number], { type: 'varchar', length: 50, default: '[1]' }) items!: number[];
    }
    const db = await database.open([Cart]);
    const [first, second] = await db.manager.save([new Cart(), new Cart()]);
    first.address.city = 'Faro';
    first.items.push(2);
    await db.manager.save([first, second]);
    await db.manager.insert(Cart, { size: 1 });
    const carts = await db.manager.find(Cart, { order: { id: 'ASC' } });
    expect(carts.map(({ address, items }) => [address.city, items])).toEqual([
      ['Faro', [1, 2]],
      ['Porto', [1]],
      ['Porto', [1]],
    ]);
    expect(await db.pendingSchemaChanges()).toEqual([]);
  });
});

test('sql.js works as SQLite', async () => {
  const schema = schemaWith(jsonColumn(Address));
  const db = await new DataSource({ type: 'sqljs', entities: [schema], synchronize: true }).initialize();
  const doc = await db.manager.save(schema, { id: 1, body: make(Address, { city: 'A' }) });
  doc.body.city = 'B';
  await db.manager.save(schema, doc);
  expect(await db.manager.findBy(schema, { body: { city: 'B' } })).toEqual([{ id: 1, body: { city: 'B' } }]);
  await db.destroy();
});

describe('a driver without a dialect', () => {
  async function build(options) {
    @Entity()
    class Doc {
      @PrimaryColumn() id!: number;
      @JsonColumn(() => Address, options) body!: Address;
    }
    const source = new DataSource({ type: 'cockroachdb', timeTravelQueries: false, entities: [Doc] });
    // Metadata and SQL are built without a connection.
    await source.buildMetadatas();
    return source.createQueryBuilder(Doc, 'doc');
  }

  test('is told at start-up what a column needs', async () => {
    await expect(build({})).rejects.toThrow(
      /Doc\.body: .*explicit type and onConflict: 'overwrite'.*"cockroachdb"/,
    );
  });

  test('can store documents, and is told that it cannot query them', async () => {
    const query = await build({ type: 'text', onConflict: 'overwrite' });
    expect(
      query
        .insert()
        .values({ id: 1, body: { city: 'A' } })
        .getQueryAndParameters()[1],
    ).toContain('{"city":"A"}');
    expect(() => query.where({ body: { city: 'A' } })).toThrow(
      'A query inside JSON works on SQLite, PostgreSQL and MySQL/MariaDB',
    );
  });
});
