import { format } from 'node:util';
import { IsString } from 'class-validator';
import { Column, Entity, EntitySchema, In, PrimaryColumn, VersionColumn } from 'typeorm';
import {
  applyPatch,
  changesOf,
  defineModel,
  diff,
  fromPlain,
  isDirty,
  isParsed,
  JsonColumn,
  jsonColumn,
  jsonTransformer,
  mapOf,
  merge,
  migrateJson,
} from 'typeorm-rich-json';
import { fromZod } from 'typeorm-rich-json/zod';
import { z } from 'zod';
import { isVersion1, onEveryDatabase, sqlite, testIf } from '../support/databases';
import { withDoc } from '../support/documents';
import { issuesOf, rejectionOf } from '../support/errors';
import { DAY_ONE, Settings } from '../support/models';

const schemaWith = (body) =>
  new EntitySchema({ name: 'docs', columns: { id: { type: Number, primary: true }, body } });

onEveryDatabase((database) => {
  const existingTypes = [
    'simple-json',
    ...database.jsonTypes.filter((type) => !database.isSqlite || type !== 'jsonb').slice(1),
  ];

  test.each([...existingTypes, 'varchar'])(
    'an existing %s column keeps its type and its data',
    async (type) => {
      const before = await database.open([
        schemaWith({ type, length: type === 'varchar' ? 300 : undefined }),
      ]);
      await before.insertRows('docs', [{ id: 1, body: '{"a":1}' }]);
      const db = await database.reopen([schemaWith(jsonColumn(Object))]);
      expect(await db.pendingSchemaChanges()).toEqual([]);
      await db.synchronize();
      const doc = await db.manager.findOneBy('docs', { body: { a: 1 } });
      await db.manager.save('docs', merge(doc, { body: { b: 2 } }));
      expect([JSON.parse(await db.textOf('docs', 'body', 1)), await before.pendingSchemaChanges()]).toEqual([
        { a: 1, b: 2 },
        [],
      ]);
    },
  );

  test('a column whose type cannot be kept stops the schema builder, and names the type', async () => {
    const type = database.isSqlite && isVersion1 ? 'jsonb' : 'bigint';
    await database.open([schemaWith({ type })]);
    const db = await database.reopen([schemaWith(jsonColumn(Object))]);
    expect((await rejectionOf(db.synchronize())).message).toContain(`declare { type: '${type}' }`);
  });

  describe.each([undefined, ...existingTypes.slice(1)])('with type %s', (type) => {
    test.each([
      [{}, {}],
      [[], []],
      [
        { b: `it's`, a: 1 },
        { b: `it's`, a: 1 },
      ],
      [() => `'{}'`, {}],
      [() => `'[1]'`, [1]],
    ])('default number %# fills new rows, and causes no schema change', async (fallback, expected) => {
      const { db, docs, Doc } = await withDoc(database, Object, null, { type, default: fallback });
      const saved = await docs.save(Object.assign(new Doc(), { id: 2 }));
      await docs.insert({ id: 3 });
      await db.insertRows('docs', [{ id: 4 }]);
      const bodies = [saved, ...(await docs.findBy({ id: In([2, 3, 4]) }))].map(({ body }) => body);
      expect([bodies, isDirty(saved)]).toEqual([Array(4).fill(expected), false]);
      if (!JSON.stringify(expected).includes(`'`)) expect(await db.pendingSchemaChanges()).toEqual([]);
    });
  });

  testIf(database.isPostgres).each([[{}], [[]], [() => `'{}'`]])(
    'swapping a jsonb column with default number %# changes nothing',
    async (fallback) => {
      await database.open([schemaWith({ type: 'jsonb', default: fallback })]);
      for (const type of [Object, Array.isArray(fallback) ? [String] : Settings]) {
        const db = await database.reopen([schemaWith(jsonColumn(type, { default: fallback }))]);
        expect(await db.pendingSchemaChanges()).toEqual([]);
      }
    },
  );

  testIf(database.isMySql).each([undefined, 'json'])(
    'a default with quotes and accents causes no schema change, and outlasts one, with type %s',
    async (type) => {
      const fallback = { é: `it's "😀" \\ \n` };
      const { db, docs } = await withDoc(database, Object, null, { type, default: fallback });
      await db.query('ALTER TABLE docs ADD COLUMN other integer');
      await db.query('ALTER TABLE docs DROP COLUMN other');
      await db.insertRows('docs', [{ id: 2 }]);
      expect([(await docs.findOneBy({ id: 2 })).body, await db.pendingSchemaChanges()]).toEqual([
        fallback,
        [],
      ]);
    },
  );

  // MySQL refuses such a default on an ordinary column.
  testIf(!database.isMySql).each([false, 0, 'null'])(
    'swapping a column with the default %j changes nothing',
    async (fallback) => {
      const before = await database.open([schemaWith({ type: 'simple-json', default: fallback })]);
      const db = await database.reopen([schemaWith(jsonColumn(Object, { default: fallback }))]);
      expect(await db.pendingSchemaChanges()).toEqual(await before.pendingSchemaChanges());
      expect((await db.manager.save('docs', { id: 1 })).body).toBe(JSON.parse(String(fallback)));
    },
  );

  test.each(['text', ...existingTypes])(
    'jsonTransformer stores a document once in a %s column with a default',
    async (type) => {
      const sql = database.isMySql ? `('{"volume":1}')` : `'{"volume":1}'`;
      @Entity('docs')
      class Doc {
        @PrimaryColumn() id!: number;
        @Column(type, { default: () => sql, transformer: jsonTransformer(Settings) })
        body!: Settings;
      }
      const db = await database.open([Doc]);
      const saved = await db.manager.save(Doc, [
        { id: 1 },
        { id: 2, body: fromPlain(Settings, { lastSeen: { web: DAY_ONE } }) },
      ]);
      // A document that was encoded twice still opens.
      await db.insertRows('docs', [{ id: 3, body: JSON.stringify('{"volume":3}') }]);
      const loaded = await db.manager.find(Doc, { order: { id: 'ASC' } });
      expect([
        saved[0].body.volume,
        saved[1].body.isDark,
        loaded[1].body.lastSeen.get('web'),
        loaded[2].body.volume,
      ]).toEqual([1, false, DAY_ONE, 3]);
      expect(JSON.parse(await db.textOf('docs', 'body', 2)).theme).toBe('light');
    },
  );
});

test('a zod value keeps its unknown keys under jsonTransformer', async () => {
  const transformer = jsonTransformer(fromZod(z.object({ n: z.number(), inner: z.object({}) })));
  const db = await sqlite.open([schemaWith({ type: 'text', transformer })]);
  await db.insertRows('docs', [{ id: 1, body: '{"n":1,"inner":{"old":1}}' }]);
  await db.manager.save('docs', merge(await db.manager.findOneBy('docs', { id: 1 }), { body: { n: 2 } }));
  expect(await db.textOf('docs', 'body', 1)).toBe('{"n":2,"inner":{"old":1}}');
});

test.each([(value) => (value.secret ? { ...value, secret: 'hidden' } : value), JSON.stringify])(
  'transformer number %#, which expects an object, is refused',
  async (to) => {
    const opening = withDoc(sqlite, Object, null, { transformer: { to, from: (value) => value } });
    expect((await rejectionOf(opening)).message).toContain('expects an object');
  },
);

test('what a codec does not read stays in the row, and so does a kept property that has an initialiser', async () => {
  const price = z.codec(z.object({ cents: z.number() }), z.number(), {
    decode: ({ cents }) => cents,
    encode: (cents) => ({ cents }),
  });
  class Kept {
    n = 0;
    price;
    note = 'initial';
  }
  defineModel(Kept, { n: Number, price: fromZod(price) }, { unknownKeys: 'keep' });
  const start = { n: '1', price: { cents: 1, currency: 'EUR' }, note: 'stored' };
  const { db, Doc, docs, load, stored } = await withDoc(sqlite, Kept, start);
  await migrateJson(db, { entity: Doc, property: 'body' });
  await docs.save(merge(await load(), { body: { n: 2 } }));
  expect(await stored()).toEqual({ ...start, n: 2 });
});

describe('a column that is typed by an interface', () => {
  interface Prefs {
    theme?: string;
    since?: Date;
    list?: number[];
  }
  class Undecorated {
    theme!: string;
  }
  @Entity('docs')
  class Doc {
    @PrimaryColumn() id!: number;
    @JsonColumn() prefs!: Prefs;
    @JsonColumn('simple-json', { nullable: true }) other?: Undecorated;
    @VersionColumn() version!: number;
  }
  class Dto {
    @IsString() theme = 'dark';
    list = [1];
  }

  test('is lazy, tracked, merged and queried, and takes what JSON.stringify keeps', async () => {
    const db = await sqlite.open([Doc]);
    await db.manager.save(Doc, { id: 1, prefs: { theme: 'light', since: DAY_ONE }, other: new Dto() });
    const load = () => db.manager.findOneByOrFail(Doc, { prefs: { theme: 'light' } });
    const [ours, theirs] = [await load(), await load()];
    expect(isParsed(ours, 'prefs')).toBe(false);
    ours.prefs.theme = 'dark';
    theirs.prefs.list = [2];
    expect(changesOf(ours)).toEqual([
      { op: 'replace', path: '/prefs/theme', value: 'dark', oldValue: 'light' },
    ]);
    await db.manager.save(theirs);
    await db.manager.save(ours);
    expect([ours.prefs, ours.other]).toEqual([
      { theme: 'dark', since: DAY_ONE.toJSON(), list: [2] },
      { theme: 'dark', list: [1] },
    ]);
  });

  test('merges into a DTO that it was given, and refuses what would be lost', async () => {
    const { docs, ours, stored } = await withDoc(sqlite, Object, {});
    await docs.save(merge(Object.assign(ours, { body: new Dto() }), { body: { theme: 'dim' } }));
    expect(await stored()).toEqual({ theme: 'dim', list: [1] });
    class Secret {
      #value = 1;
      shown = 1;
      get value() {
        return this.#value;
      }
    }
    for (const body of [new Secret(), new Map(), /a/, new Error('a')]) {
      expect((await rejectionOf(docs.save({ id: 1, body }))).issues[0].code).toBe('type');
    }
  });
});

describe('an entity', () => {
  test('does not lead to its DataSource', async () => {
    const { docs, ours } = await withDoc(sqlite, Settings, {}, { dataSource: { password: 'hunter2' } });
    for (const entity of [
      ours,
      await docs.save(merge(await docs.findOneBy({ id: 1 }), { body: { volume: 1 } })),
    ]) {
      const reached = new Set([entity]);
      for (const object of reached) {
        for (const key of Reflect.ownKeys(object)) {
          const { value } = Object.getOwnPropertyDescriptor(object, key);
          if (Object(value) === value && typeof value !== 'function') reached.add(value);
        }
      }
      expect(reached.has(docs.manager.connection)).toBe(false);
      expect(format('%o', entity)).not.toContain('hunter2');
      expect(() => expect(entity).toEqual({ id: 2 })).toThrow('Expected');
    }
  });

  test('works before any DataSource has seen it', () => {
    @Entity()
    class Visitor {
      @PrimaryColumn() id!: number;
      @JsonColumn(() => mapOf(Number)) visits = new Map([['web', 1]]);
    }
    const visitor = merge(new Visitor(), { visits: { app: 2 } });
    expect([JSON.stringify(visitor), isDirty(visitor)]).toEqual(['{"visits":{"web":1,"app":2}}', true]);
  });

  test('that is copied from its property descriptors is its own', async () => {
    const { docs, ours, stored } = await withDoc(sqlite, Object, { a: 1 });
    const twin = Object.create(Object.getPrototypeOf(ours), Object.getOwnPropertyDescriptors(ours));
    await docs.save(Object.assign(twin, { body: { a: 2 } }));
    expect([ours.body, await stored()]).toEqual([{ a: 1 }, { a: 2 }]);

    const half = Object.defineProperty({}, 'body', Object.getOwnPropertyDescriptor(ours, 'body'));
    expect(issuesOf(() => half.body)).toEqual(['option']);
    expect([Object.assign(half, { body: 1 }).body, ours.body]).toEqual([1, { a: 1 }]);
  });

  test('that went through JSON can be saved again, and its row keeps its unknown keys', async () => {
    const { Doc, docs, ours, load, stored } = await withDoc(sqlite, Settings, {
      lastSeen: { web: DAY_ONE, app: DAY_ONE },
      old: 1,
    });
    const revived = fromPlain(Doc, JSON.parse(JSON.stringify(ours)), { unknown: 'ignore' });
    revived.body.lastSeen.delete('app');
    const current = await load();
    applyPatch(current.body, diff(current.body, revived.body));
    await docs.save(current);
    expect(await stored()).toEqual(expect.objectContaining({ lastSeen: { web: DAY_ONE.toJSON() }, old: 1 }));
    await docs.save(merge(revived, { body: { volume: 1 } }));
    expect(await stored()).toMatchObject({ lastSeen: { web: DAY_ONE.toJSON() }, volume: 1 });
  });
});

test('an undeclared property that a model keeps does not undo what another writer made of it', async () => {
  const { docs, ours, store, stored } = await withDoc(
    sqlite,
    defineModel({ a: Number }, { unknownKeys: 'keep' }),
    {},
  );
  await docs.save(Object.assign(ours.body, { extra: 1 }) && ours);
  await store({ extra: 2 });
  for (const a of [1, 2]) await docs.save(Object.assign(ours.body, { a }) && ours);
  expect(await stored()).toEqual({ a: 2, extra: 2 });
});
