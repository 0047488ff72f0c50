import { DataSource } from 'typeorm';
import { Delivery } from './examples/webhooks/delivery';
import { CreateDeliveries1700000000000 } from './migrations/1700000000000-create-deliveries';
import { CleanPayloads1700000000001 } from './migrations/1700000000001-clean-payloads';

/** The database of `npm start`. The CLI takes this file too. */
export default new DataSource({
  type: 'better-sqlite3',
  database: process.env.DEMO_DATABASE ?? `${__dirname}/.data/webhooks.sqlite`,
  entities: [Delivery],
  migrations: [CreateDeliveries1700000000000, CleanPayloads1700000000001],
});
