// npm run bench -- [suite…] [--large] [--write]
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { databases } from './support/database';
import type { Result } from './support/measure';
import { toText, writeChart, writeTable } from './support/report';

const SUITES = ['everyday', 'queries', 'merge', 'copy', 'migrate', 'start-up', 'scaling'];
const DOCS = `${__dirname}/../docs`;

/** Each suite has a process of its own, so that none is slowed by what another has loaded. */
async function run(suite: string, flags: string[]): Promise<Result[]> {
  const results: Result[] = [];
  const execArgv = ['--expose-gc', '-r', 'ts-node/register/transpile-only', '-r', 'reflect-metadata'];
  const child = fork(`${__dirname}/${suite}.ts`, flags, { execArgv });
  child.on('message', (result: Result) => {
    results.push(result);
    console.log(toText(result));
  });
  const [code] = (await once(child, 'exit')) as [number];
  if (code !== 0) throw new Error(`The ${suite} suite failed`);
  return results;
}

async function main(args: string[]): Promise<void> {
  const unknown = args.find((arg) => ![...SUITES, '--large', '--write'].includes(arg));
  if (unknown) throw new Error(`"${unknown}" is none of ${SUITES.join(', ')}, --large and --write`);
  if (databases.length < 3) {
    console.log('Set TEST_POSTGRES_URL and TEST_MYSQL_URL to measure the servers too.');
  }

  const named = SUITES.filter((suite) => args.includes(suite));
  for (const suite of named.length > 0 ? named : SUITES) {
    const results = await run(suite, args);
    if (!args.includes('--write')) continue;
    writeTable(`${DOCS}/performance.md`, suite, results);
    if (suite === 'everyday') {
      const charted = results.filter(({ on, medians }) => on === 'PostgreSQL' && 'simple-json' in medians);
      writeChart(`${DOCS}/chart.svg`, 'Time on PostgreSQL, where simple-json takes 1', charted);
    }
  }
}

void main(process.argv.slice(2));
