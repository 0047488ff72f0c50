import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import {
  ArrayContainedBy,
  ArrayContains,
  ArrayOverlap,
  Entity,
  Equal,
  In,
  JsonContains,
  MoreThan,
  Not,
  NotBrackets,
  PrimaryColumn,
} from 'typeorm';
import { anyOf, defineModel, JsonColumn, JsonHasKey, JsonLength, setOf } from 'typeorm-rich-json';
import { onEveryDatabase, postgres, testIf } from '../support/databases';

const numRuns = Number(process.env.TEST_RUNS ?? 12);
const ids = (rows) => rows.map(({ id }) => id).sort((a, b) => a - b);

async function tableOf(database, schema, type) {
  @Entity('docs')
  class Row {
    @PrimaryColumn() id!: number;
    @JsonColumn(() => schema, { type, nullable: true }) doc;
  }
  const db = await database.open([Row]);
  const rows = db.getRepository(Row);
  const find = async (doc) => ids(await rows.find({ select: { id: true }, where: { doc } }));
  const findOthers = async (doc) =>
    ids(
      await rows
        .createQueryBuilder('r')
        .select('r.id')
        .where(new NotBrackets((inner) => inner.where({ doc })))
        .getMany(),
    );
  return { db, rows, find, findOthers };
}

describe('JsonContains', () => {
  // Few keys and values, so that many pairs match.
  const { json } = fc.letrec((tie) => ({
    json: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom(null, true, false, 0, 1, 1.5, '', '1', 'a', 'A', 'a ', 'null'),
      fc.array(tie('json'), { maxLength: 3 }),
      fc.dictionary(fc.constantFrom('a', 'b', '0', 'é/"'), tie('json'), {
        maxKeys: 2,
        noNullPrototype: true,
      }),
    ),
  }));
  const halfOf = (value) => {
    if (Array.isArray(value)) return value.slice(1).reverse().map(halfOf);
    if (typeof value !== 'object' || value === null) return value;
    return Object.fromEntries(
      Object.entries(value)
        .slice(0, 1)
        .map(([key, part]) => [key, halfOf(part)]),
    );
  };

  onEveryDatabase((database) => {
    describe.each(database.jsonTypes)('type %s', (type) => {
      testIf(postgres.isAvailable)(`answers as PostgreSQL's own operator does`, async () => {
        const oracle = await postgres.open([]);
        const { rows, db, find, findOthers } = await tableOf(database, Object, type);
        await oracle.query('CREATE TABLE ordinary (id int, doc jsonb)');
        const ask = async (where, operand) =>
          ids(await oracle.query(`SELECT id FROM ordinary WHERE ${where}`, [JSON.stringify(operand)]));

        await fc.assert(
          fc.asyncProperty(fc.array(json, { minLength: 4, maxLength: 4 }), json, async (values, other) => {
            const texts = [...values, ...values.map((a) => ({ a }))].map((value) => JSON.stringify(value));
            const stored = [...texts, null].map((doc, id) => ({ id, doc }));
            await Promise.all([rows.clear(), oracle.query('DELETE FROM ordinary')]);
            await Promise.all([db.insertRows('docs', stored), oracle.insertRows('ordinary', stored)]);
            for (const operand of [other, values[0], halfOf(values[1]), [values[2]].flat()[0] ?? null]) {
              const whole = JsonContains(typeof operand === 'string' ? JSON.stringify(operand) : operand);
              const part = JsonContains(operand);
              const found = [
                await find(whole),
                await find(Not(whole)),
                await find({ a: part }),
                await findOthers({ a: part }),
              ];
              expect([operand, ...found]).toEqual([
                operand,
                await ask('doc @> $1', operand),
                await ask('NOT doc @> $1', operand),
                await ask(`doc -> 'a' @> $1`, operand),
                await ask(`NOT doc -> 'a' @> $1`, operand),
              ]);
            }
          }),
          { numRuns },
        );
      });
    });

    test('tells long integers apart', async () => {
      const { db, find } = await tableOf(database, Object, undefined);
      await db.insertRows(
        'docs',
        ['9007199254740992', '9007199254740993', '"9007199254740993"'].map((n, id) => ({
          id,
          doc: `{"n":${n}}`,
        })),
      );
      expect([
        await find(JsonContains({ n: 2 ** 53 })),
        await find(JsonContains('{"n":9007199254740993}' as never)),
      ]).toEqual([[0], [1]]);
    });
  });
});

onEveryDatabase((database) => {
  describe.each(database.jsonTypes)('type %s', (type) => {
    test.each([
      ['strings', String, ['a', 'A', 'a ', '1', '😀']],
      ['numbers', Number, [0, 1, -1.5, 1e21]],
      ['bigints', BigInt, [1n, 2n ** 53n, 2n ** 53n + 1n]],
      ['dates', Date, [0, 1, 1e12].map((time) => new Date(time))],
      ['models', defineModel({ n: Number }), [{ n: 1 }, { n: 2 }, { n: 3 }]],
    ])('conditions on lists of %s match filtering in memory', async (_name, item, pool) => {
      const { rows, find, findOthers } = await tableOf(
        database,
        defineModel({ list: [item], set: setOf(item) }),
        type,
      );
      const list = fc.array(fc.constantFrom(...pool, null), { maxLength: 3 });
      const has = (items) => (value) => items.some((each) => isDeepStrictEqual(each, value));

      await fc.assert(
        fc.asyncProperty(fc.array(list, { minLength: 4, maxLength: 4 }), list, async (lists, other) => {
          await rows.clear();
          const stored = [...lists, null, undefined].map((items, id) => ({ id, items }));
          await rows.insert(
            stored.map(({ id, items }) => ({ id, doc: { list: items, set: items && new Set(items) } })),
          );

          const given = other.length > 1 ? other : lists[0];
          // The third part is the answer for a row without a list, where undefined means that it meets neither side.
          const conditions = [
            [{ list: Equal(given) }, (items) => isDeepStrictEqual(items, given)],
            [{ set: Equal(given) }, (items) => items.every(has(given)) && given.every(has(items))],
            [{ list: JsonLength(given.length) }, (items) => items.length === given.length],
            [{ list: JsonLength(MoreThan(1)) }, (items) => items.length > 1],
            [{ list: ArrayOverlap(given) }, (items) => items.some(has(given)), false],
            [{ list: ArrayContainedBy(given) }, (items) => items.every(has(given)), false],
            [
              { set: ArrayContains([pool[0], ...given]) },
              (items) => [pool[0], ...given].every(has(items)),
              false,
            ],
          ];
          for (const [condition, holds, without] of conditions) {
            const expected = (answer) =>
              ids(stored.filter(({ items }) => (items ? holds(items) : without) === answer));
            expect([condition, await find(condition), await findOthers(condition)]).toEqual([
              condition,
              expected(true),
              expected(false),
            ]);
          }
          expect(await find(JsonHasKey('list'))).toEqual(
            ids(stored.filter(({ items }) => items !== undefined)),
          );
        }),
        { numRuns: Math.ceil(numRuns / 3) },
      );
    });

    test('a comparison that an index can serve is still unknown for a missing value', async () => {
      const { db, find, findOthers } = await tableOf(database, Object, type);
      const texts = [
        '{"n":0.1}',
        '{"n":0.10000000000000001}',
        '{"n":2}',
        '{"n":[0.1]}',
        '{"n":"0.1"}',
        '{}',
        null,
      ];
      await db.insertRows(
        'docs',
        texts.map((doc, id) => ({ id, doc })),
      );
      for (const n of [0.1, In([0.1, 7])]) {
        expect([await find({ n }), await findOthers({ n })]).toEqual([[0, 1], [2]]);
      }
    });
  });

  test('Not on an anyOf matches the values of its other members', async () => {
    const { rows, find } = await tableOf(
      database,
      defineModel({ u: anyOf(String, Number) }),
      database.jsonTypes.at(-1),
    );
    await rows.insert(['a', 'b', 1, null, undefined].map((u, id) => ({ id, doc: { u } })));
    expect([await find({ u: 'a' }), await find({ u: Not('a') })]).toEqual([[0], [1, 2]]);
  });

  test('an operand may have thousands of items', async () => {
    const { db, rows, find } = await tableOf(database, [Number], undefined);
    const many = Array.from({ length: 1500 }, (_, n) => n);
    await rows.insert([
      { id: 1, doc: many },
      { id: 2, doc: [-1] },
    ]);
    for (const condition of [Equal(many), ArrayOverlap(many), ArrayContainedBy(many)]) {
      expect(await find(condition)).toEqual([1]);
    }
    // PostgreSQL compiles a costly statement, which takes half a minute if each item has a test of its own.
    expect(Math.max(...db.queries.map(({ sql }) => sql.length))).toBeLessThan(100 * many.length);
  });

  test('Equal on an untyped array heeds the kind and the position of each item', async () => {
    const { rows, find, findOthers } = await tableOf(database, Object, undefined);
    const lists = [
      [1, '1', true, null],
      ['1', 1, true, null],
      [1, '1', null, true],
      [1, '1', 1, null],
      [1, '1', true, [null]],
      [1, '1', true],
      [],
    ];
    await rows.insert(lists.map((doc, id) => ({ id, doc })));
    for (const [id, list] of lists.entries()) {
      const others = [...lists.keys()].filter((other) => other !== id);
      expect([await find(Equal(list)), await findOthers(Equal(list))]).toEqual([[id], others]);
    }
  });
});
