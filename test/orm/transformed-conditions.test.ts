import { Column, Entity, In, LessThan, Not, PrimaryColumn } from 'typeorm';
import { JsonColumn, migrateJson, updateJson } from 'typeorm-rich-json';
import { onEveryDatabase } from '../support/databases';

@Entity()
class Product {
  @PrimaryColumn() id!: number;
  @Column({ transformer: { to: (euros) => euros * 100, from: (cents) => cents / 100 } }) price!: number;
  @JsonColumn(() => Object) body;
}

class Filter {
  price = LessThan(3);
}

onEveryDatabase((database) => {
  test.each([
    ['LessThan', () => ({ price: LessThan(3) })],
    ['In', () => [{ price: In([1]) }, { price: In([2]) }]],
    ['Not', () => ({ price: Not(In([3, 4, 5])), body: { n: LessThan(9) } })],
    ['An instance with an operator', () => new Filter()],
  ])('%s on a column with a transformer picks the same rows each time', async (_name, makeWhere) => {
    const db = await database.open([Product]);
    const products = db.getRepository(Product);
    await products.insert([1, 2, 3, 4, 5].map((id) => ({ id, price: id, body: { n: 0 } })));
    const where = makeWhere();
    const options = { where, batchSize: 1, transform: ({ n }) => ({ n: n + 1 }) };
    await migrateJson(db, { entity: Product, property: 'body' }, options);
    await db.transaction((manager) =>
      updateJson(manager.getRepository(Product), where, ({ body }) => body.n++),
    );
    expect((await products.find({ order: { id: 'ASC' } })).map(({ body }) => body.n)).toEqual([
      2, 2, 0, 0, 0,
    ]);
    expect(where).toEqual(makeWhere());
  });
});
