import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { median, OURS, runSuite } from './support/measure';

const ROUNDS = 15;
const PEER = 'typeorm';

/** An application has loaded the peers before it gets to this package. */
const PROGRAM = `
  const timeOf = (name) => {
    const start = performance.now();
    require(name);
    return performance.now() - start;
  };
  require('reflect-metadata');
  require('class-validator');
  console.log(JSON.stringify([timeOf('${PEER}'), timeOf('${OURS}')]));`;

runSuite(async function* () {
  const rounds: [peer: number, ours: number][] = [];
  for (let round = 0; round < ROUNDS; round++) {
    const { stdout } = await promisify(execFile)(process.execPath, ['-e', PROGRAM], { cwd: __dirname });
    rounds.push(JSON.parse(stdout) as [number, number]);
  }
  yield {
    title: 'Load this package in a new process, against loading TypeORM',
    unit: 'ms',
    medians: { [OURS]: median(rounds.map(([, ours]) => ours)), [PEER]: median(rounds.map(([peer]) => peer)) },
    targets: [{ of: OURS, to: PEER }],
  };
});
