import assert from 'node:assert/strict';
import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { isDeepStrictEqual } from 'node:util';
import type { DataSource } from 'typeorm';
import type { Turn } from './support/contender';
import { connect, type DatabaseName, databases, fillOrders, type Row } from './support/database';
import { FLOOR, median, OURS, type Result, runSuite } from './support/measure';
import { contendersOf, type Workload, WORKLOADS } from './support/workloads';

const ROUNDS = 11;

async function answerOf(child: ChildProcess): Promise<Turn> {
  const ended = new AbortController();
  const abort = (): void => ended.abort(new Error('a contender has ended early'));
  child.once('exit', abort);
  const [turn] = (await once(child, 'message', ended)) as [Turn];
  child.off('exit', abort);
  return turn;
}

async function measure(db: DataSource, on: DatabaseName, workload: Workload): Promise<Result> {
  const contenders = [];
  for (const [index, name] of Object.keys(contendersOf(workload)).entries()) {
    const table = `orders_${index}`;
    await fillOrders(db, workload.rows, workload.textOf, table);
    const child = fork(`${__dirname}/support/contender.ts`, [
      on,
      String(WORKLOADS.indexOf(workload)),
      name,
      table,
    ]);
    await answerOf(child);
    contenders.push({ name, table, child, times: [] as number[] });
  }

  const { warmUps = 3 } = workload;
  for (let round = 0; round < warmUps + ROUNDS; round++) {
    const results = new Set<string>();
    for (const { child, times } of round % 2 === 0 ? contenders : contenders.toReversed()) {
      child.send('go');
      const { ms, result } = await answerOf(child);
      results.add(result);
      if (round >= warmUps) times.push(ms);
    }
    assert.equal(results.size, 1, `"${workload.title}" gave different results`);
  }
  const tables: unknown[] = [];
  for (const { child, table } of contenders) {
    child.disconnect();
    const rows = await db.query<Row<string>[]>(`SELECT * FROM ${table} ORDER BY id`);
    tables.push(rows.map((row) => ({ ...row, body: JSON.parse(row.body) as unknown })));
  }
  assert(
    tables.every((table) => isDeepStrictEqual(table, tables[0])),
    `"${workload.title}" left different tables`,
  );

  const peer = contenders[1].name;
  return {
    title: workload.title,
    on,
    unit: 'ms',
    medians: Object.fromEntries(contenders.map(({ name, times }) => [name, median(times)])),
    targets: [
      { of: OURS, to: peer, atMost: workload.atMost },
      ...(workload.floor ? [{ of: FLOOR, to: peer }] : []),
    ],
  };
}

runSuite(async function* () {
  const only = new RegExp(process.env.BENCH_ONLY ?? '');
  for (const on of databases) {
    const db = await connect(on, []);
    for (const workload of WORKLOADS) if (only.test(workload.title)) yield await measure(db, on, workload);
    await db.destroy();
  }
});
