import examples from '@octokit/webhooks-examples';
import { IsBoolean, IsEmail, IsInt, Length, Min } from 'class-validator';
import lodash from 'lodash';
import type { EntitySchemaColumnOptions, Repository } from 'typeorm';
import { defineModel, jsonColumn, merge } from 'typeorm-rich-json';
import { fromZod } from 'typeorm-rich-json/zod';
import type { Row } from './database';
import { parseCountingDigits, parseOrder, patchFloor, readingFloor, unreadFloor } from './floors';
import { FLOOR, OURS } from './measure';
import { checksum, type Order, orderText, richClasses, zodOrder } from './order';

/** Something that an API does all day, done by this package and by its peer. Each runs in a process of its own. */
export interface Workload {
  title: string;
  rows: number;
  textOf: (id: number) => string;
  /** The rounds before the clock counts, if not 3. V8 takes some 9,000 saves to finish optimising a save. */
  warmUps?: number;
  /** The most that our time may be of the peer's. */
  atMost?: number;
  contenders: Record<string, () => Contender<never>>;
  floor?: () => Contender<string>;
}

export interface Contender<Body> {
  column: EntitySchemaColumnOptions;
  /** `turn` counts the calls. The result must be the same for each contender, and so must the table afterwards. */
  work(this: void, rows: Repository<Row<Body>>, turn: number): Promise<unknown>;
}

const SIMPLE_JSON = 'simple-json';
const payloads = examples.flatMap((event) => event.examples as object[]);
const payloadText = (id: number): string => JSON.stringify(payloads[id % payloads.length]);

interface Payload {
  action?: string;
  sender?: { login: string };
}
const senderOf = ({ sender }: Payload): number => sender?.login.length ?? 0;

function trackText(id: number): string {
  const points = Array.from({ length: 60 }, (_, n) => [Math.sin(id + n) * 180, Math.cos(id * n + 1) * 90]);
  return JSON.stringify({ type: 'LineString', coordinates: points });
}

const someLatitude = ({ coordinates }: { coordinates: number[][] }): number => coordinates[7][1];

function archiveText(id: number): string {
  return `[${Array.from({ length: 530 }, (_, n) => orderText(id + n)).join()}]`;
}

function reading<Body>(read: (body: Body) => number): Contender<Body>['work'] {
  return async (rows) => (await rows.find()).reduce((sum, { body }) => sum + read(body), 0);
}

function bothWays<Body>(
  type: () => Parameters<typeof jsonColumn>[0],
  ours: Contender<Body>['work'],
  theirs = ours,
): Workload['contenders'] {
  return {
    [OURS]: () => ({ column: jsonColumn(type()), work: ours }),
    [SIMPLE_JSON]: () => ({ column: { type: 'simple-json' }, work: theirs }),
  } as Workload['contenders'];
}

function orderWithRules(): new () => Order {
  const { Order, Customer, Item } = richClasses();
  Length(1, 40)(Order.prototype, 'reference');
  IsBoolean()(Order.prototype, 'paid');
  Length(1, 80)(Customer.prototype, 'name');
  IsEmail()(Customer.prototype, 'email');
  Length(1, 40)(Item.prototype, 'sku');
  for (const rule of [IsInt(), Min(1)]) rule(Item.prototype, 'quantity');
  return Order;
}

function patching(apply: (row: Row<Order>, patch: object) => unknown): Contender<Order>['work'] {
  return async (rows, turn) => {
    for (let id = 1; id <= 100; id++) {
      const row = await rows.findOneByOrFail({ id });
      apply(row, {
        status: null,
        body: { paid: turn % 2 === 0, customer: { name: `Customer ${turn}`, email: null } },
      });
      await rows.save(row);
    }
  };
}

const skipNull = (current: unknown, value: unknown): unknown => (value === null ? current : undefined);
const itemCount = ({ items }: Order): number => items.length;
const listIds: Contender<unknown>['work'] = async (rows) =>
  (await rows.find()).reduce((sum, { id }) => sum + id, 0);

export const WORKLOADS: Workload[] = [
  {
    title: 'List 4,000 rows without reading their JSON',
    rows: 4000,
    textOf: orderText,
    contenders: bothWays(() => richClasses().Order, listIds),
  },
  {
    title: 'The same, against a bare text column',
    rows: 4000,
    textOf: orderText,
    atMost: 1.3,
    contenders: {
      [OURS]: () => ({ column: jsonColumn(richClasses().Order), work: listIds }),
      'bare text': () => ({ column: { type: 'text' }, work: listIds }),
    },
    floor: unreadFloor,
  },
  {
    title: 'Read 1,000 webhook payloads as `Object`',
    rows: 1000,
    textOf: payloadText,
    atMost: 1.1,
    contenders: bothWays(() => Object, reading(senderOf)),
    floor: readingFloor(JSON.parse, senderOf),
  },
  {
    title: 'The same with a model of two fields',
    rows: 1000,
    textOf: payloadText,
    atMost: 1.2,
    contenders: bothWays(() => defineModel({ action: String, sender: Object }), reading(senderOf)),
    floor: readingFloor(JSON.parse, senderOf),
  },
  {
    title: 'Read 2,000 tracks of 120 coordinates as `Object`',
    rows: 2000,
    textOf: trackText,
    atMost: 1.2,
    contenders: bothWays(() => Object, reading(someLatitude)),
    floor: readingFloor(parseCountingDigits, someLatitude),
  },
  {
    title: 'Read 4,000 typed orders',
    rows: 4000,
    textOf: orderText,
    atMost: 1.5,
    contenders: bothWays(() => richClasses().Order, reading(itemCount)),
    floor: readingFloor(parseOrder, itemCount),
  },
  {
    title: 'The same by zod, against `simple-json` and `parse`',
    rows: 4000,
    textOf: orderText,
    contenders: {
      [OURS]: () => ({ column: jsonColumn(fromZod(zodOrder)), work: reading(checksum) }),
      'simple-json and parse': () => ({
        column: { type: 'simple-json' },
        work: reading((body) => checksum(zodOrder.parse(body))),
      }),
    },
  },
  {
    title: 'Read 8 typed documents of 1 MB',
    rows: 8,
    textOf: archiveText,
    contenders: bothWays(
      () => [richClasses().Order],
      reading((orders: Order[]) => orders.length),
    ),
  },
  {
    title: '`JSON.stringify` of 4,000 orders after `find`',
    rows: 4000,
    textOf: orderText,
    atMost: 1.3,
    contenders: bothWays(
      () => richClasses().Order,
      async (rows) => JSON.stringify(await rows.find()),
    ),
  },
  {
    title: 'Load 200 payloads, edit a key, save',
    rows: 200,
    warmUps: 15,
    textOf: payloadText,
    atMost: 1,
    contenders: bothWays<Payload>(
      () => Object,
      async (rows, turn) => {
        const all = await rows.find();
        for (const { body } of all) body.action = `edit ${turn}`;
        await rows.save(all);
      },
    ),
  },
  {
    title: '100 PATCH requests: find, `merge` with rules, save',
    rows: 100,
    warmUps: 30,
    textOf: orderText,
    atMost: 1.15,
    contenders: bothWays(
      orderWithRules,
      patching((row, patch) => merge(row, patch)),
      patching((row, patch) => lodash.mergeWith(row, patch, skipNull)),
    ),
    floor: patchFloor,
  },
];

export function contendersOf({ contenders, floor }: Workload): Workload['contenders'] {
  return floor ? { ...contenders, [FLOOR]: floor } : contenders;
}
