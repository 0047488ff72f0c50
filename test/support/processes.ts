import { execFile } from 'node:child_process';
import { typeormPackage } from './databases';

/** Runs a task of worker.js in a process of its own. Resolves to its result, or to "killed". */
export function inProcess(database, task, settings = {}) {
  const argument = JSON.stringify({ typeormPackage, connection: database.connection, ...settings });
  return new Promise((resolve, reject) =>
    execFile(process.execPath, [`${__dirname}/worker.js`, task, argument], (error, output) => {
      if (error && error.signal !== 'SIGKILL') reject(error);
      else resolve(error ? 'killed' : JSON.parse(output));
    }),
  );
}

export const times = (count, work) => Promise.all(Array.from({ length: count }, (_, index) => work(index)));
