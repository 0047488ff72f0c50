import {
  BaseEntity,
  ChildEntity,
  Column,
  DefaultNamingStrategy,
  DeleteDateColumn,
  Entity,
  EntitySchema,
  JoinColumn,
  ManyToOne,
  OneToMany,
  OneToOne,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  TableInheritance,
  ViewColumn,
  ViewEntity,
} from 'typeorm';
import {
  changesOf,
  isDirty,
  isParsed,
  JsonColumn,
  jsonColumn,
  jsonTransformer,
  merge,
  setOf,
} from 'typeorm-rich-json';
import { onEveryDatabase, sqliteFile, testIf } from '../support/databases';
import { issuesOf, rejectedIssuesOf } from '../support/errors';
import { Address, DAY_ONE, make, Notify, Settings } from '../support/models';
import { withUser } from '../support/user';

onEveryDatabase((database) => {
  test('insert, update and SQL functions write JSON text', async () => {
    const { db, users, load } = await withUser(database);
    await users.update(1, { logins: [DAY_ONE] });
    await users.update(1, { settings: { theme: 'dark' } });
    expect(await load()).toMatchObject({ logins: [DAY_ONE], settings: make(Settings, { theme: 'dark' }) });
    await users.update(1, { settings: () => `'{"volume":7}'`, logins: null });
    await users.insert([{ settings: () => `'{}'` }, { settings: new Settings(), logins: [] }]);
    expect(
      (await users.find({ order: { id: 'ASC' } })).map(({ settings, logins }) => [settings.volume, logins]),
    ).toEqual([
      [7, null],
      [undefined, null],
      [undefined, []],
    ]);
    expect(await db.textOf('users', 'logins', 1)).toBeNull();
  });

  test('an entity is tracked after insert', async () => {
    const { db, User, users } = await withUser(database);
    const user = make(User, { settings: new Settings() });
    await users.insert(user);
    await db.setText('users', 'settings', user.id, '{"volume":1}');
    user.settings.toggle();
    await users.save(user);
    expect(user.settings).toMatchObject({ theme: 'dark', volume: 1 });
  });

  test('update, upsert and insert pass the text of a loaded entity on unread', async () => {
    const { db, users, load, storedText } = await withUser(database, { text: '{"cut' });
    const user = await load();
    const seen = [];
    db.subscribers.push({
      beforeInsert: ({ entity, metadata }) =>
        seen.push(metadata.findColumnWithPropertyName('logins').getEntityValue(entity)),
    });
    await users.update(1, user);
    await users.upsert(user, ['id']);
    await users.insert(Object.assign(user, { id: undefined }));
    expect([await storedText(), await db.textOf('users', 'settings', user.id), seen]).toEqual([
      '{"cut',
      '{"cut',
      [null, null],
    ]);
  });

  test('a value that update has written is not appended again by save', async () => {
    const { users, load, stored } = await withUser(database);
    const user = await load();
    user.settings.addresses.push(make(Address, { city: 'A' }));
    await users.update(1, { settings: user.settings });
    await users.save(user);
    expect((await stored()).addresses).toHaveLength(1);
  });

  test('upsert inserts and replaces, and a default never replaces', async () => {
    @Entity()
    class Pin {
      @PrimaryColumn() id!: number;
      @Column() label: string = '';
      @JsonColumn(() => [Date], { default: () => [] }) dates!: Date[];
    }
    const pins = (await database.open([Pin])).getRepository(Pin);
    await pins.upsert(make(Pin, { id: 1 }), ['id']);
    await pins.upsert(
      [1, 2].map((id) => make(Pin, { id, dates: [DAY_ONE] })),
      ['id'],
    );
    await pins.upsert(
      [2, 3].map((id) => make(Pin, { id, label: 'x' })),
      ['id'],
    );
    expect((await pins.find({ order: { id: 'ASC' } })).map(({ dates }) => dates)).toEqual([
      [DAY_ONE],
      [DAY_ONE],
      [],
    ]);
  });

  test('an upsert that would wipe a missing column is refused', async () => {
    const { users } = await withUser(database);
    const rows = [
      { id: 1, settings: {} },
      { id: 2, settings: {}, logins: [] },
    ];
    expect(await rejectedIssuesOf(users.upsert(rows, ['id']))).toEqual(['not-loaded']);
  });

  test('create, merge and preload assign whole values, and leave the others unread', async () => {
    const { users, load, stored } = await withUser(database, { text: '{"volume":1}' });
    const preloaded = await users.preload({ id: 1, logins: [DAY_ONE] });
    await users.save(preloaded);
    expect([isParsed(preloaded, 'settings'), await stored()]).toEqual([false, { volume: 1 }]);

    await users.save(users.merge(await load(), { settings: { theme: 'dark' } }));
    expect((await load()).settings).toEqual(make(Settings, { theme: 'dark' }));
    const created = await users.save(users.create({ settings: { volume: 2 } }));
    expect([isDirty(created), (await users.findOneBy({ id: created.id })).settings.volume]).toEqual([
      false,
      2,
    ]);
  });

  testIf(database.isPostgres).each(['text', 'jsonb'])('RETURNING gives rich values from %s', async (type) => {
    const { db, User, load } = await withUser(database, { type });
    const settings = make(Settings, { tags: new Set(['a']) });
    const user = make(User, { settings });
    const inserted = await db.createQueryBuilder().insert().into(User).values(user).returning('*').execute();
    expect(inserted.generatedMaps[0].settings).toStrictEqual(settings);
    expect(user.settings).toBe(settings);

    const loaded = await load();
    await db
      .createQueryBuilder()
      .update(User)
      .set({ settings: () => `'{"volume":4}'` })
      .whereEntity(loaded)
      .returning('*')
      .execute();
    expect([loaded.settings.volume, isDirty(loaded)]).toEqual([4, false]);
  });

  test('joins, cascades, pagination and soft delete', async () => {
    @Entity()
    class Team {
      @PrimaryGeneratedColumn() id!: number;
      @JsonColumn(() => setOf(String), { type: 'json' }) tags = new Set(['a']);
      @OneToMany(() => Player, (player) => player.team, { cascade: true }) players;
      @DeleteDateColumn() deletedAt?: Date;
    }
    @Entity()
    class Player {
      @PrimaryGeneratedColumn() id!: number;
      @JsonColumn(() => Notify) notify = new Notify();
      @ManyToOne(() => Team, (team) => team.players) team!: Team;
    }
    const teams = (await database.open([Team, Player])).getRepository(Team);
    await teams.save(make(Team, { players: [new Player(), new Player()] }));
    const load = async (options) =>
      (
        await teams.find({
          relations: { players: true },
          order: { players: { id: 'ASC' } },
          withDeleted: true,
          ...options,
        })
      )[0];

    const team = await load({ take: 5 });
    team.players[1].notify.sms = true;
    await teams.save([team], { listeners: false });
    await teams.softRemove(make(Team, { id: team.id }));
    expect([isParsed(team, 'tags'), isParsed(team.players[0], 'notify'), isDirty(team.players[1])]).toEqual([
      false,
      false,
      false,
    ]);
    expect(await load({ relationLoadStrategy: 'query' })).toMatchObject({
      tags: new Set(['a']),
      deletedAt: expect.anything(),
      players: [{ notify: { sms: false } }, { notify: { sms: true } }],
    });
  });

  test('embeddeds, naming strategies, and keys that are composite or a relation', async () => {
    class Inner {
      @JsonColumn(() => [Number], { default: () => [] }) numberList!: number[];
    }
    class Outer {
      @Column(() => Inner) inner!: Inner;
    }
    @Entity()
    class Cell {
      @Column(() => Outer) outer!: Outer;
      @PrimaryColumn() sheet: string = 's';
      @PrimaryColumn('bigint') line: string = '7';
    }
    @Entity()
    class Owner {
      @PrimaryColumn() id: number = 1;
    }
    @Entity()
    class Badge {
      @PrimaryColumn() ownerId: number = 1;
      @OneToOne(() => Owner) @JoinColumn({ name: 'ownerId' }) owner!: Owner;
      @Column(() => Outer) outer!: Outer;
    }
    class Shouting extends DefaultNamingStrategy {
      columnName(property, custom, prefixes) {
        return property === 'ownerId' ? property : [...prefixes, custom ?? property].join('_').toUpperCase();
      }
    }
    const { manager } = await database.open([Cell, Owner, Badge], { namingStrategy: new Shouting() });
    await manager.save(new Owner());
    for (const Class of [Cell, Badge]) {
      await manager.save(new Class());
      const [[first], [second]] = [await manager.find(Class), await manager.find(Class)];
      first.outer.inner.numberList.push(1);
      second.outer.inner.numberList.push(2);
      expect(changesOf(first)).toEqual([{ op: 'add', path: '/outer/inner/numberList/0', value: 1 }]);
      await manager.save(first);
      await manager.save(second);
      expect(
        (await manager.findOneBy(Class, { outer: { inner: { numberList: 2 } } })).outer.inner.numberList,
      ).toEqual([1, 2]);
    }
  });

  test('single-table inheritance, with a type of its own for each child', async () => {
    @Entity()
    @TableInheritance({ column: { type: 'varchar', name: 'kind' } })
    class Content {
      @PrimaryGeneratedColumn() id!: number;
    }
    @ChildEntity()
    class Post extends Content {
      @JsonColumn(() => Address) body!: Address;
    }
    @ChildEntity()
    class Poll extends Content {
      @JsonColumn(() => [Date]) body!: Date[];
      @JsonColumn(() => [Number], { default: () => [0] }) votes!: number[];
    }
    const db = await database.open([Content, Post, Poll]);
    for (const entity of [make(Post, { body: { city: 'A' } }), make(Poll, { body: [] }), new Content()]) {
      await db.manager.save(entity);
    }
    const load = () => db.manager.find(Content, { order: { id: 'ASC' } });
    const [post, poll] = await load();
    post.body.city = 'B';
    poll.body.push(DAY_ONE);
    await db.manager.save([post, poll]);
    expect(await load()).toEqual([
      { id: 1, body: { city: 'B' } },
      { id: 2, body: [DAY_ONE], votes: [0] },
      { id: 3 },
    ]);
    expect(await db.textOf('content', 'votes', 3)).toBeNull();
    expect(await db.manager.countBy(Post, { body: { city: 'B' } })).toBe(1);
  });

  test('ActiveRecord, whose reload leaves the entity clean', async () => {
    @Entity()
    class Note extends BaseEntity {
      @PrimaryColumn() id: number = 1;
      @JsonColumn(() => [String]) lines = ['a'];
    }
    const db = await database.open([Note]);
    const note = await new Note().save();
    await db.setText('note', 'lines', 1, '["b"]');
    await note.reload();
    expect([isDirty(note), note.lines]).toEqual([false, ['b']]);
    note.lines.push('c');
    await note.save();
    expect(await db.textOf('note', 'lines', 1)).toBe('["b","c"]');
  });

  test.each([
    ['with', class Shop {}],
    ['without', undefined],
  ])('EntitySchema %s a class', async (_name, target) => {
    const schema = new EntitySchema({
      name: 'Shop',
      target,
      columns: {
        id: { type: Number, primary: true },
        settings: jsonColumn(Settings, { default: () => new Settings() }),
      },
    });
    const shops = (await database.open([schema])).getRepository(schema);
    await shops.save({ id: 1 });
    const [shop] = await shops.find();
    expect(isParsed(shop, 'settings')).toBe(false);
    expect(issuesOf(() => merge(shop, { id: 2 }))).toEqual(['forbidden at id']);
    await shops.save(merge(shop, { settings: { lastSeen: { web: DAY_ONE.toISOString() } } }));
    expect((await shops.find())[0].settings.lastSeen).toEqual(new Map([['web', DAY_ONE]]));
  });

  test('views and the query cache', async () => {
    @Entity('boxes')
    class Box {
      @PrimaryColumn() id: number = 1;
      @JsonColumn(() => [Date], { type: 'json' }) dates = [DAY_ONE];
    }
    @ViewEntity({ expression: 'SELECT id, dates FROM boxes' })
    class BoxView {
      @ViewColumn() id!: number;
      @JsonColumn(() => [Date], { type: 'json' }) dates!: Date[];
    }
    const db = await database.open([Box, BoxView], { cache: true });
    await db.manager.save(new Box());
    expect(await db.manager.find(BoxView)).toEqual([{ id: 1, dates: [DAY_ONE] }]);

    const cached = async () => (await db.manager.find(Box, { cache: 60_000 }))[0];
    (await cached()).dates.pop();
    await db.setText('boxes', 'dates', 1, '[]');
    expect((await cached()).dates).toEqual([DAY_ONE]);
  });

  test('two DataSources of different dialects share one class', async () => {
    const { User, users, db } = await withUser(database);
    const other = await sqliteFile('second.sqlite').open([User]);
    await other.manager.save(User, { settings: { theme: 'dark' } });
    const typeIn = (source) => source.getMetadata(User).findColumnWithPropertyName('settings').type;
    expect([typeIn(db), typeIn(other)]).toEqual([database.isMySqlFamily ? 'longtext' : 'text', 'text']);
    expect([
      await users.countBy({ settings: { theme: 'light' } }),
      await other.manager.countBy(User, { settings: { theme: 'dark' } }),
    ]).toEqual([1, 1]);
  });

  test('jsonTransformer stores the same text, and leaves an untouched value alone', async () => {
    @Entity('plain')
    class Plain {
      @PrimaryColumn() id: number = 1;
      @Column('text', { transformer: jsonTransformer(Settings) }) settings = make(Settings, {
        tags: new Set(['a']),
      });
    }
    const db = await database.open([Plain]);
    await db.manager.save(new Plain());
    expect((await db.manager.find(Plain))[0]).toStrictEqual(new Plain());

    await db.setText('plain', 'settings', 1, '{ "theme": "pink", "old": 1 }');
    const [plain] = await db.manager.find(Plain);
    expect(await db.statements('UPDATE', () => db.manager.save(plain))).toEqual([]);
    plain.settings.volume = 1;
    expect(await rejectedIssuesOf(db.manager.save(plain))).toEqual(['isIn at theme']);
    plain.settings.toggle();
    await db.manager.save(plain);
    expect(JSON.parse(await db.textOf('plain', 'settings', 1))).toMatchObject({
      theme: 'dark',
      volume: 1,
      old: 1,
    });
  });
});
