import { isBoolean, isEmail, isInt, length, min } from 'class-validator';
import type { Repository } from 'typeorm';
import type { Row } from './database';
import { buildByHand, type Order } from './order';
import type { Contender } from './workloads';

// The least that any code must do to keep what this package promises, written by hand on a bare text column.
// None of it checks a type, notices a change or merges a save, so it shows how much of our time no tuning can remove.

type Rows = Repository<Row<string>>;

const onText = (work: Contender<string>['work']) => (): Contender<string> => ({
  column: { type: 'text' },
  work,
});

const TEXT = Symbol('text');
const lazy: PropertyDescriptor = {
  enumerable: true,
  configurable: true,
  get(this: { [TEXT]: string }): unknown {
    return JSON.parse(this[TEXT]);
  },
};

/** A lazy property that spreads and prints like any other needs an accessor on each row, and its text out of sight. */
async function findLazily(rows: Rows): Promise<(Row<unknown> & { [TEXT]: string })[]> {
  return (await rows.find()).map((row) => {
    Object.defineProperty(row, TEXT, { value: row.body });
    return Object.defineProperty(row, 'body', lazy) as never;
  });
}

export const unreadFloor = onText(async (rows) =>
  (await findLazily(rows)).reduce((sum, { id }) => sum + id, 0),
);

/** Each row keeps its value, and its text to compare with on a save. */
export function readingFloor<Body>(
  parse: (text: string) => Body,
  read: (body: Body) => number,
): () => Contender<string> {
  return onText(async (rows) => {
    const found = await findLazily(rows);
    return found.map((row) => parse(row[TEXT])).reduce((sum, body) => sum + read(body), 0);
  });
}

export const parseOrder = (text: string): Order => buildByHand(JSON.parse(text) as Order);

/** To know that no digit was lost, each must at least be looked at. */
export function parseCountingDigits<Body>(text: string): Body {
  let digits = 0;
  for (let at = 0; at < text.length; at++) if ((text.charCodeAt(at) - 48) >>> 0 < 10) digits++;
  if (digits === 0) throw new Error('this floor is for documents of numbers');
  return JSON.parse(text) as Body;
}

function isValid({ reference, paid, customer, items }: Order): boolean {
  return (
    length(reference, 1, 40) &&
    isBoolean(paid) &&
    length(customer.name, 1, 80) &&
    isEmail(customer.email) &&
    items.every(({ sku, quantity }) => length(sku, 1, 40) && isInt(quantity) && min(quantity, 1))
  );
}

export const patchFloor = onText(async (rows, turn) => {
  for (let id = 1; id <= 100; id++) {
    const row = await rows.findOneByOrFail({ id });
    const order = parseOrder(row.body);
    order.paid = turn % 2 === 0;
    order.customer.name = `Customer ${turn}`;
    if (!isValid(order)) throw new Error('the order is not valid');
    row.body = JSON.stringify(order);
    await rows.save(row);
  }
});
