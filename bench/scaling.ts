import { getHeapStatistics, GCProfiler } from 'node:v8';
import {
  clone,
  copy,
  defineModel,
  diff,
  isDirty,
  jsonColumn,
  mapOf,
  merge,
  parseJson,
  toPlain,
} from 'typeorm-rich-json';
import { connect, fillOrders, type Row, rowSchema } from './support/database';
import { atMost, collectGarbage, race, type Result, runSuite } from './support/measure';
import { orderText, richClasses } from './support/order';

const { Step, Order } = richClasses();
const Archive = defineModel({ steps: [Step], counts: mapOf(Number), orders: [Order], note: String });
type Archive = InstanceType<typeof Archive>;
const schema = rowSchema<Archive>('ArchiveRow', jsonColumn(Archive));

const times = <T>(count: number, make: (n: number) => T): T[] =>
  Array.from({ length: count }, (_, n) => make(n));
const textOf = (parts: object): string =>
  JSON.stringify({ steps: [], counts: {}, orders: [], note: '', ...parts });

/** The rows to store for a size of 1 or 10, along each way in which data can grow. */
const SHAPES: Record<string, (size: number) => string[]> = {
  document: (size) => [textOf({ orders: times(100 * size, (n): unknown => JSON.parse(orderText(n))) })],
  'array length': (size) => [
    textOf({ steps: times(3000 * size, (n) => ({ kind: `step ${n}`, at: new Date(n) })) }),
  ],
  keys: (size) => [textOf({ counts: Object.fromEntries(times(3000 * size, (n) => [`key${n}`, n])) })],
  rows: (size) => times(40 * size, (n) => textOf({ orders: [JSON.parse(orderText(n))] })),
};

function edit(archive: Archive, label: string): Archive {
  archive.steps.push({ kind: label, at: new Date(0) });
  archive.counts.set(label, 1);
  archive.orders.push(parseJson(Order, orderText(label.length)));
  return archive;
}

/** The bytes that `work` allocates, whether or not they are collected meanwhile. */
async function allocatedBy(work: () => unknown): Promise<number> {
  collectGarbage();
  const profiler = new GCProfiler();
  const before = getHeapStatistics().used_heap_size;
  profiler.start();
  await work();
  const collected = profiler
    .stop()
    .statistics.map(
      ({ beforeGC, afterGC }) => beforeGC.heapStatistics.usedHeapSize - afterGC.heapStatistics.usedHeapSize,
    );
  return collected.reduce((sum, bytes) => sum + bytes, getHeapStatistics().used_heap_size - before);
}

runSuite(async function* () {
  const db = await connect('SQLite', [schema]);
  let rows: Row<Archive>[] = [];

  /** Each gives the work to measure, after its set-up. */
  const operations: Record<string, (texts: string[]) => unknown> = {
    parse: (texts) => () => texts.map((text) => parseJson(Archive, text)),
    'forgiving parse': (texts) => () =>
      texts.map((text) => parseJson(Archive, `// ${'/* " '.repeat(text.length / 50)}\n${text}`)),
    'dirty check': () => {
      for (const { body } of rows) edit(body, 'ours');
      return () => rows.map((row) => isDirty(row));
    },
    diff: () => {
      const pairs = rows.map(({ body }) => [
        body,
        edit(Object.assign(clone(body), { steps: body.steps.toReversed() }), 'ours'),
      ]);
      return () => pairs.map(([before, after]) => diff(before, after));
    },
    merge: () => {
      const patches = rows.map(({ body }) => toPlain(Archive, edit(clone(body), 'ours')));
      return () => rows.map(({ body }, index) => merge(body, patches[index]));
    },
    copy: () => {
      const bodies = rows.map(({ body }) => body);
      return () => copy(bodies, Archive);
    },
    'three-way merge': async () => {
      const theirs = await db.manager.find(schema);
      for (const { body } of theirs) edit(body, 'theirs');
      await db.manager.save(schema, theirs);
      for (const { body } of rows) edit(body, 'ours');
      return () => db.manager.save(schema, rows);
    },
  };

  for (const [operation, prepare] of Object.entries(operations)) {
    const [time, memory]: Result['medians'][] = [{}, {}];
    for (const [shape, textsOf] of Object.entries(SHAPES)) {
      const texts = { 1: textsOf(1), 10: textsOf(10) };
      let work = (): unknown => undefined;
      const before = async (size: string): Promise<void> => {
        const own = texts[size as '1' | '10'];
        await fillOrders(db, own.length, (id) => own[id - 1]);
        rows = await db.manager.find(schema);
        work = (await prepare(own)) as typeof work;
      };
      // The two sizes give different results by design. The test suite checks that each is right.
      const medians = await race(
        { 1: () => work(), 10: () => work() },
        { rounds: 11, warmUps: 2, before, outcome: () => undefined },
      );
      time[shape] = medians[10] / medians[1];
      const [small, large] = [
        await before('1').then(() => allocatedBy(work)),
        await before('10').then(() => allocatedBy(work)),
      ];
      memory[shape] = large / small;
    }
    const linear = (medians: Result['medians']): Pick<Result, 'unit' | 'medians' | 'targets'> => {
      const [worst] = Object.keys(medians).sort((a, b) => medians[b] - medians[a]);
      return { unit: 'x', medians: { ...medians, linear: 10 }, targets: [atMost(2, 'linear', worst)] };
    };
    yield { title: `Time at ten times the size: ${operation}`, ...linear(time) };
    yield { title: `Allocation at ten times the size: ${operation}`, ...linear(memory) };
  }
  await db.destroy();
});
