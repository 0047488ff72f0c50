import { AsyncLocalStorage } from 'node:async_hooks';
import { hash } from 'node:crypto';
import { isBoolean, isEmail, isInt, length, min } from 'class-validator';
import { type Repository, UpdateQueryBuilder } from 'typeorm';
import type { Row } from './database';
import { buildByHand, type Order } from './order';
import type { Contender } from './workloads';

// The least that any code must do to keep what this package promises, written by hand on a bare text column.
// None of it checks a type, compares documents or merges a conflict, so it shows how much of our time no tuning can remove.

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

/** The UPDATE of a save must not match a row that another writer has changed. The servers compare a hash, to send less. */
const CONDITIONS: Record<string, (text: string) => [sql: string, parameters: { held: string }]> = {
  'better-sqlite3': (text) => ['body = :held', { held: text }],
  postgres: (text) => [
    `ENCODE(SHA256(CONVERT_TO(body, 'UTF8')), 'hex') = :held`,
    { held: hash('sha256', text) },
  ],
  mariadb: (text) => ['SHA2(body, 256) = :held', { held: hash('sha256', text) }],
};

export function patchFloor(): Contender<string> {
  let condition: ReturnType<(typeof CONDITIONS)[string]>;
  const { prototype } = UpdateQueryBuilder;
  // eslint-disable-next-line @typescript-eslint/unbound-method
  const { execute } = prototype;
  prototype.execute = async function () {
    const result = await execute.call(this.andWhere(...condition));
    if (result.affected !== 1) throw new Error('another writer has changed the row');
    return result;
  };

  // SQLite has one connection, where a listener's statement must be told from that of another request.
  const turn = new AsyncLocalStorage<object>();
  const saveInTurn = (rows: Rows, row: Row<string>): Promise<unknown> =>
    turn.run(row, () => rows.save(row)).finally(() => turn.disable());

  return onText(async (rows, call) => {
    const { type } = rows.manager.dataSource.options;
    for (let id = 1; id <= 100; id++) {
      const row = await rows.findOneByOrFail({ id });
      const order = parseOrder(row.body);
      order.paid = call % 2 === 0;
      order.customer.name = `Customer ${call}`;
      if (!isValid(order)) throw new Error('the order is not valid');
      condition = CONDITIONS[type](row.body);
      row.body = JSON.stringify(order);
      await (type === 'better-sqlite3' ? saveInTurn(rows, row) : rows.save(row));
    }
  })();
}
