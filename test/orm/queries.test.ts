import fc from 'fast-check';
import {
  And,
  Any,
  ArrayContainedBy,
  ArrayContains,
  ArrayOverlap,
  Between,
  Column,
  Entity,
  Equal,
  ILike,
  In,
  IsNull,
  JsonContains,
  LessThan,
  LessThanOrEqual,
  Like,
  ManyToOne,
  MoreThan,
  MoreThanOrEqual,
  Not,
  Or,
  PrimaryColumn,
  Raw,
} from 'typeorm';
import {
  defineModel,
  JsonColumn,
  JsonHasKey,
  JsonLength,
  jsonPath,
  JsonPathColumn,
  mapOf,
} from 'typeorm-rich-json';
import { onEveryDatabase, testIf } from '../support/databases';
import { rejectedIssuesOf } from '../support/errors';
import { DAY_ONE, Settings } from '../support/models';

const ids = (rows) => rows.map(({ id }) => id).sort((a, b) => a - b);

const DOCUMENTS = [
  {
    theme: 'dark',
    volume: 10,
    externalId: '9007199254740993',
    notify: { text_message: true },
    tags: ['a', 'b'],
    lastSeen: { web: '2020-03-04T10:30:00.000Z' },
    addresses: [
      { city: 'Porto', zip: '1' },
      { city: 'Faro', zip: '2' },
    ],
    payment: { kind: 'card', last4: '1' },
    extra: { n: 1, list: [1, 5] },
  },
  {
    theme: 'light',
    volume: 9,
    externalId: '9007199254740992',
    notify: { text_message: false },
    tags: ['b'],
    lastSeen: { web: '2020-03-04T11:00:00+02:30' },
    addresses: [{ city: 'Porto', zip: '2' }],
    payment: { kind: 'bank', iban: 'X' },
    extra: { n: '1' },
  },
  {
    theme: 'Dark',
    volume: null,
    externalId: 10,
    tags: [],
    lastSeen: { web: '2020-03-04T08:00:00.5-03:30' },
    home: { city: 'Évora' },
  },
  { volume: 'loud', addresses: 'none', lastSeen: { web: 'never' } },
];

async function seed(database, type = undefined, decorate = (_prototype) => {}, options = {}) {
  @Entity('users')
  class User {
    @PrimaryColumn() id!: number;
    // These names also occur in the SQL that reads JSON.
    @Column({ default: '' }) text!: string;
    @Column({ default: '' }) key!: string;
    @JsonColumn(() => Settings, { type, nullable: true, name: 'value' }) settings!: Settings;
  }
  @Entity('posts')
  class Post {
    @PrimaryColumn() id!: number;
    @ManyToOne(() => User, { createForeignKeyConstraints: false }) author!: User;
  }
  decorate(User.prototype);
  const db = await database.open([User, Post], options);
  await db.insertRows(
    'users',
    [...DOCUMENTS.map((document) => JSON.stringify(document)), null].map((value, index) => ({
      id: index + 1,
      value,
    })),
  );
  await db.insertRows(
    'posts',
    [1, 2].map((id) => ({ id, authorId: id })),
  );
  return { db, User, users: db.getRepository(User), posts: db.getRepository(Post) };
}

const CONDITIONS = [
  [{ theme: 'dark' }, [1]],
  [{ theme: Equal('Dark') }, [3]],
  [{ theme: 'dark ' }, []],
  [{ theme: Not('dark') }, [2, 3]],
  [{ theme: In(['dark', 'light']) }, [1, 2]],
  [{ theme: In([]) }, []],
  [{ theme: Not(In(['dark'])) }, [2, 3]],
  [{ theme: Like('_ark') }, [1, 3]],
  [{ theme: Like('D%') }, [3]],
  [{ theme: ILike('DA%') }, [1, 3]],
  [{ home: { city: ILike('évora') } }, [3]],
  [{ volume: MoreThan(9) }, [1]],
  [{ volume: MoreThanOrEqual(9) }, [1, 2]],
  [{ volume: LessThan(10) }, [2]],
  [{ volume: LessThanOrEqual(8.5) }, []],
  [{ volume: Between(9, 10) }, [1, 2]],
  [{ volume: IsNull() }, [3, 5]],
  [{ volume: null }, [3, 5]],
  [{ home: Not(IsNull()) }, [3]],
  [{ volume: And(MoreThan(1), Not(10)) }, [2]],
  [{ volume: Or(Equal(9), IsNull()) }, [2, 3, 5]],
  [{ externalId: 9007199254740993n }, [1]],
  [{ externalId: LessThan(9007199254740993n) }, [2, 3]],
  [{ notify: { sms: true } }, [1]],
  [{ notify: { sms: false } }, [2]],
  [{ notify: { email: true } }, []],
  [{ lastSeen: { web: DAY_ONE } }, [1]],
  [{ lastSeen: { web: LessThan(DAY_ONE) } }, [2]],
  [{ lastSeen: new Map([['web', new Date('2020-03-04T11:30:00.500Z')]]) }, [3]],
  [{ tags: ArrayContains(['b', 'a']) }, [1]],
  [{ tags: 'b' }, [1, 2]],
  [{ tags: Not(ArrayContains(['a'])) }, [2, 3, 4, 5]],
  [{ addresses: { city: 'Porto', zip: '2' } }, [2]],
  [{ addresses: [{ city: 'Faro' }, { zip: '9' }] }, [1]],
  [{ addresses: { city: Like('P%') } }, [1, 2]],
  [{ payment: { kind: 'bank' } }, [2]],
  [{ payment: { last4: '1' } }, [1]],
  [{ extra: { n: 1 } }, [1]],
  [{ extra: { n: '1' } }, [2]],
  [{ extra: { list: ArrayContains([5]) } }, [1]],
  [JsonContains({ theme: 'dark', addresses: [{ city: 'Faro' }], tags: ['a'] }), [1]],
  [JsonContains({ tags: ['z'] }), []],
  [JsonContains({}), [1, 2, 3, 4]],
  [JsonContains({ volume: null }), [3]],
  [JsonContains({ tags: [] }), [1, 2, 3]],
  [Not(JsonContains({ theme: 'dark' })), [2, 3, 4]],
  [
    JsonContains({
      notify: { sms: true },
      externalId: 9007199254740993n,
      lastSeen: new Map([['web', DAY_ONE]]),
    }),
    [1],
  ],
  [JsonContains({ notify: { text_message: false } }), [2]],
  [JsonContains('{"volume":"loud"}' as never), [4]],
  [{ tags: JsonContains('a' as never) }, [1]],
  [JsonHasKey('volume'), [1, 2, 3, 4]],
  [Not(JsonHasKey('home')), [1, 2, 4, 5]],
  [{ notify: JsonHasKey('sms') }, [1, 2]],
  [{ addresses: JsonHasKey('zip') }, [1, 2]],
  [{ tags: JsonLength(MoreThan(0)) }, [1, 2]],
  [{ tags: Not(JsonLength(2)) }, [2, 3]],
  [{ lastSeen: JsonLength(1) }, [1, 2, 3, 4]],
  [{ tags: Equal(['b', 'a']) }, [1]],
  [{ tags: Equal([]) }, [3]],
  [{ extra: { list: Equal([5, 1]) } }, []],
  [{ addresses: Equal([{ zip: '2', city: 'Porto' }]) }, [2]],
  [{ addresses: Equal([{ city: 'Porto' }]) }, []],
  [{ tags: ArrayOverlap(['a', 'z']) }, [1]],
  [{ addresses: ArrayOverlap([{ city: 'Faro' }, { city: 'Braga' }]) }, [1]],
  [{ tags: ArrayContainedBy(['b', 'z']) }, [2, 3]],
  [
    [{ theme: 'dark' }, { volume: 9 }],
    [1, 2],
  ],
  [IsNull(), [5]],
  [Not(IsNull()), [1, 2, 3, 4]],
  [Raw((column) => `${column} IS NULL`), [5]],
];

onEveryDatabase((database) => {
  describe.each(database.jsonTypes)('type %s', (type) => {
    test('conditions follow the schema, in find and in UPDATE, and can be used again', async () => {
      const { users } = await seed(database, type);
      for (const [index, [settings, expected]] of CONDITIONS.entries()) {
        await users.update({ settings }, { text: `#${index}` });
        const found = [await users.findBy({ settings }), await users.findBy({ text: `#${index}` })];
        expect([settings, ...found.map(ids)]).toEqual([settings, expected, expected]);
      }
    });

    test('the answers match filtering in memory, whatever characters keys and values hold', async () => {
      const word = fc.string({
        unit: fc.constantFrom(...`"'.\\%_:?*$[] aAé😀\n-`, ':id', ' key '),
        maxLength: 3,
      });
      const Bag = defineModel({
        words: mapOf(String),
        lists: mapOf([defineModel({ n: Number, s: String })]),
      });
      @Entity()
      class Row {
        @PrimaryColumn() id!: number;
        @Column({ default: '' }) key!: string;
        @JsonColumn(() => Bag, { type }) bag;
      }
      const repository = (await database.open([Row])).getRepository(Row);
      const escaped = (text) => text.replace(/[\\%_]/g, '\\$&');
      const order = (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b));
      const operators = [
        (value) => [value, (stored) => stored === value],
        (value) => [Not(value), (stored) => stored !== value],
        (value) => [In([value, 'a']), (stored) => stored === value || stored === 'a'],
        (value) => [LessThan(value), (stored) => order(stored, value) < 0],
        (value) => [Like(`%${escaped(value)}%`), (stored) => stored.includes(value)],
        (value) => [
          ILike(`${escaped(value)}_`),
          (stored) =>
            [...stored].slice(0, -1).join('').toLowerCase() === value.toLowerCase() && stored !== '',
        ],
      ];
      const number = fc.oneof(
        fc.integer(),
        fc.double({ noNaN: true, min: -1e30, max: 1e30 }).filter((n) => Math.abs(n) > 1e-30),
      );

      await fc.assert(
        fc.asyncProperty(
          fc.uniqueArray(word, { minLength: 2, maxLength: 2 }),
          fc.array(fc.tuple(fc.nat(1), word, number), { minLength: 1, maxLength: 5 }),
          async (keys, cells) => {
            await repository.clear();
            const rows = cells.map(([key, s, n], id) => ({
              id,
              bag: { words: new Map([[keys[key], s]]), lists: new Map([[keys[key], [{ n: 0 }, { n, s }]]]) },
            }));
            await repository.insert(rows);
            const [[, value, pivot]] = cells;
            for (const [condition, holds] of operators.map((make) => make(value))) {
              const where = { bag: { words: new Map([[keys[0], condition]]) } };
              const expected = ids(
                rows.filter(({ bag }) => bag.words.has(keys[0]) && holds(bag.words.get(keys[0]))),
              );
              expect(ids(await repository.findBy(where))).toEqual(expected);
            }
            const doomed = rows.filter(({ bag }) =>
              bag.lists.get(keys[1])?.some(({ n, s }) => n >= pivot && s !== undefined),
            );
            await repository.delete({
              bag: { lists: { [keys[1]]: { n: MoreThanOrEqual(pivot), s: Not(IsNull()) } } },
            });
            expect(ids(await repository.find())).toEqual(ids(rows.filter((row) => !doomed.includes(row))));
          },
        ),
        { numRuns: Number(process.env.TEST_RUNS ?? 60) },
      );
    });

    test('path columns are typed, kept current and leave no schema change pending', async () => {
      const paths = {
        theme: 'theme',
        volume: 'volume',
        sms: 'notify.sms',
        externalId: 'externalId',
        seen: 'lastSeen.web',
        odd: `counts["a 'b' ?:id"]`,
      };
      const { db, users } = await seed(database, type, (prototype) => {
        for (const [property, path] of Object.entries(paths)) {
          JsonPathColumn(`settings.${path}`, { index: true })(prototype, property);
        }
      });
      expect(await db.pendingSchemaChanges()).toEqual([]);
      const user = await users.findOneBy({ theme: 'dark', seen: DAY_ONE, externalId: MoreThan(1n) });
      expect(user).toMatchObject({
        theme: 'dark',
        volume: 10,
        sms: true,
        externalId: 9007199254740993n,
        seen: DAY_ONE,
        odd: null,
      });
      for (const [settings, expected] of CONDITIONS) {
        expect([settings, ids(await users.findBy({ settings }))]).toEqual([settings, expected]);
      }

      user.settings.toggle();
      user.settings.counts[`a 'b' ?:id`] = 2;
      expect(await users.save(user)).toMatchObject({
        theme: 'light',
        odd: 2,
        sms: true,
        seen: DAY_ONE,
        externalId: 9007199254740993n,
      });
      expect(await users.save({ id: 9, settings: { volume: 1.5 } })).toMatchObject({
        theme: 'light',
        volume: 1.5,
        sms: false,
      });
    });
  });

  test('dates compare by time in all four-digit years', async () => {
    const { users } = await seed(database);
    const dates = [
      '0001-01-01T00:00:00.000Z',
      '0999-12-31T23:59:59.999Z',
      '1969-12-31T23:59:59.001Z',
      '9999-12-31T23:59:59.999Z',
    ].map((text) => new Date(text));
    for (const [index, date] of dates.entries()) {
      await users.update(index + 1, { settings: { lastSeen: new Map([['web', date]]) } });
    }
    const found = (web) => users.findBy({ settings: { lastSeen: { web } } }).then(ids);
    for (const [index, date] of dates.entries()) {
      expect([await found(date), (await found(LessThan(date))).length]).toEqual([[index + 1], index]);
    }
  });

  test('works in count, exists, delete, query builders, relations and OR arrays', async () => {
    const { users, posts } = await seed(database);
    const dark = { settings: { theme: 'dark' } };
    expect([await users.countBy(dark), await users.exists({ where: dark })]).toEqual([1, true]);
    expect(ids(await users.find({ where: [dark, { id: 4 }] }))).toEqual([1, 4]);
    expect(
      ids(
        await users
          .createQueryBuilder('u')
          .where(dark)
          .orWhere({ settings: { volume: 9 } })
          .getMany(),
      ),
    ).toEqual([1, 2]);
    expect(ids(await posts.find({ where: { author: dark }, take: 5 }))).toEqual([1]);
    expect(
      ids(await posts.createQueryBuilder('p').innerJoin('p.author', 'a').where({ author: dark }).getMany()),
    ).toEqual([1]);
    await users.delete({ settings: { tags: 'b' } });
    expect(ids(await users.find())).toEqual([3, 4, 5]);
  });

  test.each([
    [{}, ''],
    [{ theme: undefined }, undefined],
    [{ theme: 'dark', home: {} }, 'home'],
    [[], ''],
    [JsonContains({ theme: undefined }), undefined],
    [JsonContains({ volume: MoreThan(1) }), 'volume'],
    [{ theme: JsonLength(1) }, 'theme'],
    [{ theme: JsonHasKey('a') }, 'theme'],
    [{ theme: ArrayOverlap(['a']) }, 'theme'],
    [{ theme: '\ud83d' }, 'theme'],
    [{ tags: ArrayContains([]) }, 'tags'],
    [{ nope: 1 }, ''],
    [{ home: { nope: 1 } }, 'home'],
    [{ volume: 'loud' }, 'volume'],
    [{ volume: Like('1%') }, 'volume'],
    [{ theme: Any(['dark']) }, 'theme'],
    [{ tags: ['a'] }, 'tags'],
    [Like('%dark%'), ''],
    [{ volume: In([undefined]) }, 'volume'],
  ])('%j is an error, and never matches more rows', async (settings, path) => {
    const { users } = await seed(database);
    const where = { text: '', settings };
    for (const run of [
      () => users.findBy(where),
      () => users.delete(where),
      () => users.update(where, { key: 'x' }),
    ]) {
      expect(await rejectedIssuesOf(Promise.resolve().then(run))).toEqual([
        path === undefined ? expect.stringMatching(/^query/) : path ? `query at ${path}` : 'query',
      ]);
    }
    expect(await users.countBy({ key: '' })).toBe(5);
  });

  testIf(!database.failsOnCorruptText)('a corrupt row neither matches nor fails the query', async () => {
    const { db, users } = await seed(database);
    await db.setText('users', 'value', 2, '{"theme":"dark",');
    for (const [settings, expected] of CONDITIONS) {
      expect((await users.update({ settings }, { key: 'x' })).affected).toBe(
        expected.filter((id) => id !== 2).length,
      );
    }
  });

  testIf(database.failsOnCorruptText)(
    'a corrupt row fails the query, unless it is merely empty',
    async () => {
      const { db, users } = await seed(database);
      await db.setText('users', 'value', 2, '');
      expect(await users.countBy({ settings: { theme: 'dark' } })).toBe(1);
      await db.setText('users', 'value', 2, '{');
      await expect(users.countBy({ settings: { theme: 'dark' } })).rejects.toThrow(
        'invalid input syntax for type json',
      );
    },
  );

  test('jsonPath selects, orders and groups', async () => {
    const { db, users } = await seed(database, undefined, undefined, { poolSize: 1 });
    if (database.isMySqlFamily) await db.query(`SET sql_mode = 'ONLY_FULL_GROUP_BY'`);
    const query = users.createQueryBuilder('user').where({ id: In([1, 2]) });
    const [city, volume] = ['addresses[0].city', 'volume'].map((path) =>
      jsonPath(query, `user.settings.${path}`),
    );
    expect(
      await query
        .clone()
        .select(city, 'city')
        .addSelect(`SUM(${volume})`, 'total')
        .groupBy(city)
        .getRawMany(),
    ).toEqual([{ city: 'Porto', total: 19 }]);
    for (const path of ['externalId', 'lastSeen.web', 'volume', 'notify.sms']) {
      const value = jsonPath(query, `user.settings.${path}`);
      expect(
        await query.clone().select(value, 'found').addSelect('COUNT(*)', 'total').groupBy(value).getRawMany(),
      ).toHaveLength(2);
    }
    expect((await query.orderBy(volume).getMany()).map(({ id }) => id)).toEqual([2, 1]);
    for (const path of ['user.settings.nope', 'user.settings.home', 'user.text', 'other.settings.theme']) {
      expect(() => jsonPath(query, path)).toThrow();
    }
  });

  test('a nested order sorts by the value, and an order by the whole column is refused', async () => {
    const { users, posts } = await seed(database);
    const byTime = await users.find({
      where: { id: LessThan(4) },
      order: { settings: { lastSeen: { web: 'DESC' } } },
    });
    const byVolume = await posts.find({
      relations: { author: true },
      order: { author: { settings: { volume: 'ASC' } } },
      take: 2,
    });
    expect([byTime, byVolume].map((rows) => rows.map(({ id }) => id))).toEqual([
      [3, 1, 2],
      [2, 1],
    ]);
    expect(
      await rejectedIssuesOf(Promise.resolve().then(() => users.find({ order: { settings: 'ASC' } }))),
    ).toEqual(['query']);
  });

  test('a nested where uses the index of its path column', async () => {
    const { db, User, users } = await seed(database, undefined, (prototype) =>
      JsonPathColumn('settings.home.city', { index: true })(prototype, 'city'),
    );
    await db.insertRows(
      'users',
      Array.from({ length: 2000 }, (_, n) => ({ id: n + 10, value: `{"home":{"city":"c${n}"}}` })),
    );
    await db.query(database.isMySqlFamily ? 'ANALYZE TABLE users' : 'ANALYZE users');
    const [sql, parameters] = users
      .createQueryBuilder()
      .setFindOptions({ where: { settings: { home: { city: 'c7' } } } })
      .getQueryAndParameters();
    const plan = await db.query(`${database.explain} ${sql}`, parameters);
    expect(JSON.stringify(database.isMySqlFamily ? plan[0].key : plan)).toContain(
      db.getMetadata(User).indices[0].name,
    );
  });

  test('a unique path column refuses a repeat', async () => {
    const { db, users } = await seed(database, undefined, (prototype) =>
      JsonPathColumn('settings.theme', { unique: true })(prototype, 'theme'),
    );
    await expect(users.insert({ id: 9, settings: { theme: 'dark' } })).rejects.toThrow(/unique|duplicate/i);
    expect(await db.pendingSchemaChanges()).toEqual([]);
  });
});
