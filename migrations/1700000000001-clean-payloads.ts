import type { MigrationInterface, QueryRunner } from 'typeorm';
import { migrateJson, rollbackJson } from 'typeorm-rich-json';
import { Payload } from '../examples/webhooks/payload';

const name = 'clean-payloads';

export class CleanPayloads1700000000001 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    const target = { table: 'deliveries', column: 'payload', key: 'id', type: Payload };
    // GitHub sends a repository's dates as Unix seconds in push events, and as ISO text in all others.
    const { migrated, failed } = await migrateJson(runner, target, { name, assume: { epoch: 's' } });
    console.log(`Migrated ${migrated} payloads, and left ${failed} as they were.`);
  }

  async down(runner: QueryRunner): Promise<void> {
    await rollbackJson(runner, name);
  }
}
