// The process of one contender. It does its work each time that it is told to, and answers with the time.
import { hash } from 'node:crypto';
import { connect, type DatabaseName, rowSchema } from './database';
import { contendersOf, WORKLOADS } from './workloads';

export interface Turn {
  ms: number;
  result: string;
}

/** Several calls make a turn, so that each contender pays for collecting its own garbage. */
const CALLS = 3;

async function serve([on, workload, name, table]: string[]): Promise<void> {
  const { column, work } = contendersOf(WORKLOADS[Number(workload)])[name]();
  const schema = rowSchema<never>('Row', column, table);
  const db = await connect(on as DatabaseName, [schema], false);
  const rows = db.getRepository(schema);
  let calls = 0;

  async function takeTurn(): Promise<void> {
    const start = performance.now();
    let result: unknown;
    for (let call = 0; call < CALLS; call++) result = await work(rows, calls++);
    const turn: Turn = { ms: (performance.now() - start) / CALLS, result: hash('sha1', String(result)) };
    process.send?.(turn);
  }
  process.on('message', () => void takeTurn()).on('disconnect', () => void db.destroy());
  process.send?.('ready');
}

void serve(process.argv.slice(2));
