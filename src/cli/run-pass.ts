import { open } from 'node:fs/promises';
import { Presets, SingleBar } from 'cli-progress';
import type { DataSource } from 'typeorm';
import { auditJson } from '../migrate/run/audit';
import { migrateJson } from '../migrate/run/migrate';
import type { MigrateOptions, MigrationReport } from '../migrate/types';
import { isObject } from '../support/objects';
import { entityColumn } from './arguments';
import { loadModule } from './load-module';

export type PassMode = 'audit' | 'migrate';

export interface PassFlags extends Pick<
  MigrateOptions,
  'assume' | 'batchSize' | 'shard' | 'pauseMs' | 'name' | 'samples'
> {
  transform?: string;
  failures?: string;
}

/** Runs an audit or a migration with a progress bar, a failures file and a clean stop on Ctrl-C. */
export async function runPass(
  dataSource: DataSource,
  column: string,
  flags: PassFlags,
  mode: PassMode,
): Promise<MigrationReport> {
  const target = entityColumn(dataSource, column);
  const transform = flags.transform === undefined ? undefined : await loadTransform(flags.transform);
  const failures = flags.failures === undefined ? undefined : await open(flags.failures, 'w');
  const format = '{bar} {percentage}% | {value}/{total} rows | {failed} failed | ETA {eta_formatted}';
  const bar = process.stderr.isTTY
    ? new SingleBar({ format, clearOnComplete: true, gracefulExit: false }, Presets.shades_classic)
    : undefined;

  // Each listener goes after one signal, so a second Ctrl-C ends the process at once. That is safe too.
  const stop = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => stop.abort());
  try {
    return await (mode === 'migrate' ? migrateJson : auditJson)(dataSource, target, {
      ...flags,
      transform,
      signal: stop.signal,
      onFailure: failures && ((failure) => failures.write(`${JSON.stringify(failure)}\n`)),
      onProgress:
        bar &&
        (({ total, scanned, failed }) => {
          if (!bar.isActive) bar.start(total, 0, { failed });
          bar.setTotal(total);
          bar.update(scanned, { failed });
        }),
    });
  } finally {
    bar?.stop();
    await failures?.close();
  }
}

async function loadTransform(file: string): Promise<MigrateOptions['transform']> {
  const exported = await loadModule(file);
  const transform = isObject(exported) ? (exported.transform ?? exported.default) : exported;
  if (typeof transform === 'function') return transform as MigrateOptions['transform'];
  throw new Error(`${file} must export a function, as its default or as "transform"`);
}
