import {
  Column,
  type DataSource,
  Entity,
  type EntitySchemaColumnOptions,
  Index,
  PrimaryColumn,
} from 'typeorm';
import { JsonColumn, jsonColumn, JsonPathColumn, parseJson, stringifyJson } from 'typeorm-rich-json';
import {
  connect,
  type DatabaseName,
  databases,
  fillOrders,
  insertRows,
  type Row,
  rowSchema,
} from './support/database';
import {
  atMost,
  collectGarbage,
  faster,
  median,
  OURS,
  race,
  raceCalls,
  type Result,
  runSuite,
} from './support/measure';
import { openMikroOrm } from './support/mikro-orm';
import { checksum, type Order, orderText, richClasses, transformers } from './support/order';

const ROWS = 5000;
const LISTING = { rounds: 9, warmUps: 1, repeats: 3 };
const OVERWRITE = `${OURS}, overwrite`;
const RichOrder = richClasses().Order;

const columns: Record<string, EntitySchemaColumnOptions> = {
  [OURS]: jsonColumn(RichOrder),
  [OVERWRITE]: jsonColumn(RichOrder, { onConflict: 'overwrite' }),
  'bare text': { type: 'text' },
  'simple-json': { type: 'simple-json' },
  ...Object.fromEntries(
    Object.entries(transformers).map(([name, transformer]) => [name, { type: 'text', transformer }]),
  ),
};
const schemas = Object.fromEntries(
  Object.entries(columns).map(([name, body], index) => [name, rowSchema<Order>(`Row${index}`, body)]),
);

@Entity('lookups')
class Lookup {
  @PrimaryColumn('integer') id!: number;
  @Index() @Column('text') reference!: string;
  @JsonColumn(() => RichOrder) body!: Order;
  @JsonPathColumn('body.reference', { index: true }) mirrored!: string;
}

const each = <T>(names: string[], work: (name: string) => T): Record<string, () => T> =>
  Object.fromEntries(names.map((name) => [name, () => work(name)]));

async function* reading(db: DataSource, on: DatabaseName): AsyncGenerator<Result> {
  const mikro = await openMikroOrm(on);
  const list = (name: string): Promise<Row<Order>[]> =>
    name === 'MikroORM' ? mikro.list() : db.manager.find(schemas[name]);
  const rich = [OURS, ...Object.keys(transformers), 'MikroORM'];

  yield {
    title: `List ${ROWS} rows, JSON unread (${on})`,
    unit: 'ms',
    medians: await race(
      each([...rich, 'bare text', 'simple-json'], async (name) =>
        (await list(name)).reduce((sum, { id }) => sum + id, 0),
      ),
      LISTING,
    ),
    targets: [atMost(1.3, 'bare text'), faster(2, 'simple-json')],
  };
  yield {
    title: `List ${ROWS} rows and read every value (${on})`,
    unit: 'ms',
    medians: await race(
      each(rich, async (name) => (await list(name)).reduce((sum, { body }) => sum + checksum(body), 0)),
      LISTING,
    ),
    targets: [atMost(1.25, 'hand-written'), faster(3, 'class-transformer')],
  };
  await mikro.close();

  const heapPerRow = async (name: string): Promise<number> => {
    collectGarbage();
    const before = process.memoryUsage().heapUsed;
    const rows = await list(name);
    await new Promise(setImmediate);
    collectGarbage();
    return (process.memoryUsage().heapUsed - before) / rows.length;
  };
  const heaps: Record<string, number[]> = { [OURS]: [], 'bare text': [], 'simple-json': [] };
  for (let round = 0; round < 5; round++) for (const name in heaps) heaps[name].push(await heapPerRow(name));
  yield {
    title: `Heap per unread row (${on})`,
    unit: 'bytes',
    medians: Object.fromEntries(Object.entries(heaps).map(([name, all]) => [name, median(all)])),
    targets: [atMost(1.15, 'bare text')],
  };
}

async function* saving(db: DataSource, on: DatabaseName): AsyncGenerator<Result> {
  const plan = {
    before: () => fillOrders(db, 500, orderText),
    outcome: () => db.query('SELECT * FROM orders ORDER BY id'),
  };
  const loadAndSave = async (name: string, edit: (row: Row<Order>) => unknown): Promise<void> => {
    const rows = await db.manager.find(schemas[name]);
    rows.forEach(edit);
    await db.manager.save(schemas[name], rows);
  };
  const peers = ['simple-json', 'class-transformer', 'hand-written'];

  yield {
    title: `Load 500 rows, change a scalar, save (${on})`,
    unit: 'ms',
    medians: await race(
      each([OURS, 'bare text', ...peers], (name) => loadAndSave(name, (row) => (row.status = 'paid'))),
      plan,
    ),
    targets: [atMost(1.2, 'bare text')],
  };
  yield {
    title: `Load 500 rows, edit one key, save (${on})`,
    unit: 'ms',
    medians: await race(
      each([OURS, OVERWRITE, ...peers], (name) => loadAndSave(name, ({ body }) => body.items[3].quantity++)),
      plan,
    ),
    targets:
      on === 'SQLite'
        ? [faster(3, 'class-transformer', OVERWRITE), faster(2, 'class-transformer')]
        : [atMost(1.5, 'simple-json')],
  };
}

async function* lookingUp(on: DatabaseName): AsyncGenerator<Result> {
  const db = await connect(on, [Lookup]);
  await db.synchronize();
  await insertRows(db, 'lookups (id, reference, body)', 100_000, (id) => [`ORD-${id}`, orderText(id)]);
  const lookUp = async (where: (reference: string) => object): Promise<number> => {
    let sum = 0;
    for (let id = 1; id <= 100_000; id += 200) {
      sum += (await db.manager.findBy(Lookup, where(`ORD-${id}`)))[0].id;
    }
    return sum;
  };
  yield {
    title: `500 indexed lookups in 100,000 rows (${on})`,
    unit: 'ms',
    medians: await race({
      [OURS]: () => lookUp((reference) => ({ body: { reference } })),
      'ordinary column': () => lookUp((reference) => ({ reference })),
    }),
    targets: [atMost(1.5, 'ordinary column')],
  };
  await db.destroy();
}

runSuite(async function* () {
  const text = orderText(1);
  const [ours, theirs] = [parseJson(RichOrder, text), transformers['hand-written'].from(text)];
  yield {
    title: `Write one document of ${text.length} bytes`,
    unit: 'ns',
    medians: await raceCalls(3000, {
      [OURS]: () => stringifyJson(RichOrder, ours),
      'JSON.stringify': () => JSON.stringify(theirs),
      'zod codecs': () => transformers['zod codecs'].to(theirs),
    }),
    targets: [atMost(1, 'JSON.stringify')],
  };

  for (const on of databases) {
    const db = await connect(on, Object.values(schemas));
    await fillOrders(db, ROWS, orderText);
    yield* reading(db, on);
    yield* saving(db, on);
    await db.destroy();
    yield* lookingUp(on);
  }
});
