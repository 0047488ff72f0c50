import { ChildEntity, Entity, ManyToOne, PrimaryColumn, TableInheritance, UpdateDateColumn } from 'typeorm';
import { JsonColumn } from 'typeorm-rich-json';
import { onEveryDatabase, sqlite, testIf } from '../support/databases';
import { withDoc } from '../support/documents';
import { rejectedIssuesOf } from '../support/errors';
import { flakyNetwork } from '../support/flaky-network';
import { Bank, Card, make } from '../support/models';
import { withUser } from '../support/user';

onEveryDatabase((database) => {
  test('a cascade saves each instance of a row that has changes', async () => {
    @Entity('folders')
    class Folder {
      @PrimaryColumn() id!: number;
      @JsonColumn(() => [String]) log;
    }
    @Entity('files')
    class File {
      @PrimaryColumn() id!: number;
      @ManyToOne(() => Folder, { cascade: true }) folder;
    }
    const db = await database.open([Folder, File]);
    const folder = make(Folder, { id: 1, log: [] });
    await db.manager.save([1, 2, 3].map((id) => make(File, { id, folder })));
    const files = await db.manager.find(File, { relations: { folder: true } });
    files[1].folder.log.push('x');
    files[2].folder.log.push('y');
    await db.manager.save(files);
    expect(JSON.parse(await db.textOf('folders', 'log', 1)).sort()).toEqual(['x', 'y']);
  });

  test('rows that are keyed by value objects keep their own documents', async () => {
    class Code {
      #text;
      constructor(text) {
        this.#text = text;
      }
      toString() {
        return this.#text;
      }
    }
    const transformer = { to: (code) => code?.toString(), from: (text) => new Code(text) };
    @Entity('items')
    class Item {
      @PrimaryColumn('varchar', { length: 9, transformer }) id;
      @JsonColumn(() => [String]) body;
    }
    const db = await database.open([Item]);
    await db.insertRows(
      'items',
      [...'ab'].map((id) => ({ id, body: `["${id}"]` })),
    );
    const items = await db.manager.find(Item);
    await db.setText('items', 'body', 'b', '["b","theirs"]');
    for (const { body } of items) body.push('ours');
    await db.manager.save(items);
    expect([await db.textOf('items', 'body', 'a'), await db.textOf('items', 'body', 'b')]).toEqual([
      '["a","ours"]',
      '["b","theirs","ours"]',
    ]);
  });

  test('a document that was selected without its key belongs to no row', async () => {
    const { db, docs } = await withDoc(database, Object, { from: 1 });
    await docs.insert({ id: 2, body: { from: 2 } });
    const { body } = await docs.findOne({ select: { body: true }, where: { id: 1 } });
    await docs.save({ id: 2, body });
    expect(await db.textOf('docs', 'body', 2)).toBe('{"from":1}');
  });

  test('two instances of one row in one save combine, and one instance that is given twice counts once', async () => {
    const { docs, ours, load, stored } = await withDoc(database, [String], []);
    const twin = await load();
    twin.body.push('twin');
    ours.body.push('ours');
    await docs.save([twin, ours, { ...ours }]);
    expect(await stored()).toEqual(['twin', 'ours']);
  });

  testIf(!database.isSqlite)(
    'a row is itself under another spelling of its address, and in doubt under another address',
    async () => {
      const { Doc, docs, rival, stored } = await withDoc(database, Object, {});
      const { type, url } = database.connection;
      const { hostname, port, username, password, pathname } = new URL(url);
      const spelt = {
        url: undefined,
        host: hostname,
        port: Number(port) || (type === 'postgres' ? 5432 : 3306),
        username,
        password,
        database: pathname.slice(1),
      };
      const loadBy = async (options) =>
        (await database.reopen([Doc], options)).manager.findOneBy(Doc, { id: 1 });
      const [same, unsure] = [await loadBy(spelt), await loadBy({ url: (await flakyNetwork(database)).url })];
      await rival((body) => (body.theirs = 1));
      same.body.ours = 1;
      await docs.save(same);
      expect(await rejectedIssuesOf(docs.save(unsure))).toEqual(['conflict']);
      expect(await stored()).toEqual({ theirs: 1, ours: 1 });
    },
  );

  describe('a version column never goes back', () => {
    test.each([
      ['a change to the document', (user) => (user.settings.volume = 1), 4],
      ['a change to another column', (user) => (user.name = 'Grace'), 4],
      ['no change', () => {}, 3],
      ['a version that is set forward', (user) => (user.version = 9), 9],
    ])('when a stale entity is saved with %s', async (_name, edit, expected) => {
      const { users, load } = await withUser(database, { onConflict: 'reject' });
      const user = await load();
      for (const name of ['Other', 'Ada']) await users.update(1, { name });
      edit(user);
      await users.save(user);
      expect((await load()).version).toBe(expected);
    });

    test('when the row passes a version that is set forward', async () => {
      const { db, users, load } = await withUser(database);
      const user = Object.assign(await load(), { version: 2 });
      db.subscribers.push({ beforeUpdate: () => db.query('UPDATE users SET version = 5') });
      await users.save(user);
      expect((await load()).version).toBe(6);
    });
  });

  test('a save that merges does not turn the update date back', async () => {
    @Entity('stamped')
    class Stamped {
      @PrimaryColumn() id!: number;
      @JsonColumn(() => [Number]) body;
      @UpdateDateColumn() at!: Date;
    }
    const rows = (await database.open([Stamped])).getRepository(Stamped);
    await rows.insert({ id: 1, body: [], at: new Date('2001-01-01') });
    const [row] = await rows.find();
    await rows.update(1, { body: [1] });
    row.body.push(2);
    await rows.save(row);
    expect((await rows.find())[0].at.getFullYear()).toBeGreaterThan(2001);
  });
});

test(`a copy of a child entity keeps its own type in its parent's repository`, async () => {
  @Entity('payments')
  @TableInheritance({ column: { type: 'varchar', name: 'kind' } })
  class Payment {
    @PrimaryColumn() id: number = 1;
  }
  @ChildEntity()
  class ByCard extends Payment {
    @JsonColumn(() => Card) body;
  }
  @ChildEntity()
  class ByBank extends Payment {
    @JsonColumn(() => Bank) body = make(Bank, { iban: 'A' });
  }
  const db = await sqlite.open([Payment, ByCard, ByBank]);
  await db.manager.save(new ByBank());
  const [payment] = await db.manager.find(Payment);
  payment.body.iban = 'B';
  await db.manager.save(Payment, { ...payment });
  expect(await db.textOf('payments', 'body', 1)).toBe('{"iban":"B"}');
});
