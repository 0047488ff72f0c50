import { Exclude } from 'class-transformer';
import fc from 'fast-check';
import { Column, Entity, PrimaryColumn } from 'typeorm';
import { isParsed, JsonColumn, JsonField, setOf } from 'typeorm-rich-json';
import { sqlite } from '../support/databases';

class Line {
  @JsonField() sku!: string;
  @JsonField() count: number = 1;
  @JsonField() at?: Date;
}
class Login {
  @Exclude() @JsonField() token!: string;
}
class Renamed {
  @JsonField(() => String, { name: 'a' }) b;
}
class Masked {
  @JsonField() a!: string;
  toJSON() {
    return 'masked';
  }
}
class Cart {
  @JsonField(() => [Line]) lines;
  @JsonField(() => setOf(String)) tags;
  @JsonField(() => BigInt) big;
  @JsonField(() => Object) extra;
  @JsonField(() => Login) login;
  @JsonField(() => Renamed) renamed;
  @JsonField(() => Masked) masked;
}

@Entity('carts')
class Row {
  @PrimaryColumn() id!: number;
  @JsonColumn(() => Cart) cart;
  @Column({ default: 'new' }) status!: string;
}

async function withCart(text) {
  const db = await sqlite.open([Row]);
  await db.insertRows('carts', [{ id: 1, cart: text }]);
  return { db, load: () => db.manager.findOneBy(Row, { id: 1 }) };
}

function print(row) {
  try {
    return JSON.stringify(row);
  } catch (error) {
    return error.message;
  }
}

test('an entity prints the same whether or not its column has been read', async () => {
  const { db, load } = await withCart('{}');
  const some = (parts) =>
    fc
      .record(parts, { requiredKeys: [] })
      .chain((all) => fc.constantFrom(all, Object.fromEntries(Object.entries(all).reverse())));
  const at = fc.constantFrom(
    '2020-03-04T10:30:00.000Z',
    '2020-03-04T10:30:00.000Z',
    '2020-03-04T10:30:00+01:00',
    '2020-02-30T10:30:00.000Z',
    null,
  );
  const line = some({ sku: fc.constantFrom('a', 7), count: fc.constantFrom(2, '2', null), at });
  const others = fc.constantFrom(
    {},
    {},
    { tags: ['a', 'a'] },
    { big: 1 },
    { big: '1' },
    { login: { token: 'secret' } },
    { renamed: { a: 'x' } },
    { masked: { a: 'x' } },
    { unknown: 1 },
    { lines: '[]' },
  );
  let shortCuts = 0;
  await fc.assert(
    fc.asyncProperty(
      some({ lines: fc.array(line, { maxLength: 2 }), extra: fc.jsonValue({ maxDepth: 1 }) }),
      others,
      async (cart, rest) => {
        await db.setText('carts', 'cart', 1, JSON.stringify({ ...cart, ...rest }));
        const [unread, read] = [await load(), await load()];
        print({
          get cart() {
            return read.cart;
          },
        });
        expect(print(unread)).toBe(print(read));
        if (!isParsed(unread, 'cart') && print(unread).startsWith('{')) shortCuts++;
      },
    ),
    { numRuns: 300 },
  );
  expect(shortCuts).toBeGreaterThan(5);
});

test.each([
  ['{"lines":[{"sku":"a","count":9007199254740993}]}', '"count":9007199254740992'],
  ['{"lines":[{"sku":"a","count":1e-400}]}', '"count":0'],
  ['{"lines":[{"sku":"a","count":1e400}]}', 'expected a finite number'],
  ['{"lines":[{"sku":1.10,"count":1}]}', '"sku":"1.10"'],
  ['{"lines":[],"next":{"lines":[]}}', '"next":{"lines":[]}'],
  ['{"lines":[],"next":{"lines":[{"count":1}]}}', 'deeper than 3 levels'],
])('an unread %s prints as its value would', async (text, expected) => {
  class Chain {
    @JsonField(() => [Line]) lines;
    @JsonField(() => Chain) next;
  }
  @Entity('chains')
  class ChainRow {
    @PrimaryColumn() id!: number;
    @JsonColumn(() => Chain, { limits: { maxDepth: 3 } }) chain;
  }
  const db = await sqlite.open([ChainRow]);
  await db.insertRows('chains', [{ id: 1, chain: text }]);
  expect(print(await db.manager.findOneBy(ChainRow, { id: 1 }))).toContain(expected);
});

test('an unread entity in a cycle is reported as one, and keeps its class in a snapshot', async () => {
  const row = await (await withCart('{"lines":[]}')).load();
  expect(row.toJSON()).toBeInstanceOf(Row);
  expect(() => JSON.stringify(Object.assign(row, { parent: { row } }))).toThrow('circular');
});
