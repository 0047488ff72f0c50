import { Command, CommanderError } from 'commander';
import type { DataSource } from 'typeorm';
import { inferModel } from '../migrate/infer/infer';
import { pruneJson, rollbackJson } from '../migrate/run/rollback';
import { resolveTarget } from '../migrate/target';
import { messageOf } from '../support/errors';
import { addAssumption, ASSUME_HELP, entityColumn, shard, tableColumn, wholeNumber } from './arguments';
import { loadDataSource } from './load-module';
import { formatReport, formatRollback } from './print';
import { type PassFlags, type PassMode, runPass } from './run-pass';

const EXIT = { clean: 0, rowsFailed: 1, couldNotRun: 2, stopped: 130 };

interface Flags extends PassFlags {
  dataSource: string;
  json?: boolean;
  dryRun?: boolean;
  key?: string;
}

interface Result {
  text: string;
  json: unknown;
  exitCode: number;
}

type Action = (dataSource: DataSource, column: string, flags: Flags) => Promise<Result>;

/** Runs the command line, and resolves to its exit code. */
export async function runCli(argv: string[]): Promise<number> {
  let exitCode = EXIT.clean;
  const program = new Command('typeorm-rich-json')
    .description('Find out what a JSON column holds, and migrate it to its clean current form.')
    .addHelpText(
      'afterAll',
      '\nExit codes: 0 clean, 1 some rows failed or were skipped, 2 could not run, 130 stopped by a signal.',
    )
    .exitOverride();

  const command = (name: string, description: string, action: Action): Command =>
    program
      .command(name)
      .description(description)
      .argument('<column>', 'Entity.property, such as User.settings')
      .requiredOption('-d, --data-source <file>', 'a TypeScript or JavaScript file that exports a DataSource')
      .option('--json', 'print the result as JSON')
      .action(async (column: string, flags: Flags) => {
        const result = await withDataSource(flags.dataSource, (dataSource) =>
          action(dataSource, column, flags),
        );
        process.stdout.write(flags.json ? `${JSON.stringify(result.json, null, 2)}\n` : result.text);
        exitCode = result.exitCode;
      });

  withAssume(command('infer', 'print model classes for what the column holds', infer)).option(
    '--key <columns>',
    'read <column> as table.column, with these key columns, separated by commas',
  );
  withPassOptions(
    command('audit', 'report what a migration would do, and write nothing', (...args) =>
      pass(...args, 'audit'),
    ),
  );
  withPassOptions(
    command('migrate', 'rewrite the rows that are not clean; resumes if interrupted', migrate),
  ).option('--dry-run', 'write nothing, and show rows before and after');
  withName(command('rollback', 'restore the text that a migration replaced', rollback));
  withName(command('prune', 'delete the copies that a migration keeps for its rollback', prune));

  try {
    await program.parseAsync(argv);
    return exitCode;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.clean : EXIT.couldNotRun;
    process.stderr.write(`error: ${messageOf(error) || String((error as { code?: unknown }).code)}\n`);
    return EXIT.couldNotRun;
  }
}

function withAssume(command: Command): Command {
  return command.option(
    '--assume <name=value>',
    `settle an ambiguity; may be repeated: ${ASSUME_HELP}`,
    addAssumption,
  );
}

function withName(command: Command): Command {
  return command.option('--name <name>', `the migration's name in the journal (default: table.column)`);
}

function withPassOptions(command: Command): Command {
  return withName(withAssume(command))
    .option('--transform <file>', 'a module that exports a function to change each parsed document')
    .option('--batch-size <rows>', 'rows in one transaction (default: 500)', wholeNumber)
    .option('--shard <index/count>', 'take one part of the keys, such as 0/4', shard)
    .option('--pause-ms <ms>', 'wait between batches', wholeNumber)
    .option('--samples <rows>', 'show this many rows before and after', wholeNumber)
    .option('--failures <file>', 'write every failure to a file, one JSON object a line');
}

async function withDataSource<T>(file: string, work: (dataSource: DataSource) => Promise<T>): Promise<T> {
  const dataSource = await loadDataSource(file);
  // Looking at a column must not change the schema as a side effect.
  dataSource.setOptions({
    synchronize: false,
    migrationsRun: false,
    dropSchema: false,
    logging: false,
    subscribers: [],
    migrations: [],
  });
  if (!dataSource.isInitialized) await dataSource.initialize();
  try {
    return await work(dataSource);
  } finally {
    await dataSource.destroy();
  }
}

const infer: Action = async (dataSource, column, { key, assume }) => {
  const target = key ? tableColumn(column, key) : entityColumn(dataSource, column);
  const source = await inferModel(dataSource, target, { assume });
  return { text: source, json: { source }, exitCode: EXIT.clean };
};

const migrate: Action = (dataSource, column, flags) =>
  pass(
    dataSource,
    column,
    flags.dryRun ? { samples: 5, ...flags } : flags,
    flags.dryRun ? 'audit' : 'migrate',
  );

async function pass(dataSource: DataSource, column: string, flags: Flags, mode: PassMode): Promise<Result> {
  const report = await runPass(dataSource, column, flags, mode);
  const ifFinished = report.failed + report.failedEarlier > 0 ? EXIT.rowsFailed : EXIT.clean;
  return {
    text: formatReport(report, mode),
    json: report,
    exitCode: report.stopped ? EXIT.stopped : ifFinished,
  };
}

const rollback: Action = async (dataSource, column, flags) => {
  const report = await rollbackJson(dataSource, nameOf(dataSource, column, flags));
  return {
    text: formatRollback(report),
    json: report,
    exitCode: report.skipped > 0 ? EXIT.rowsFailed : EXIT.clean,
  };
};

const prune: Action = async (dataSource, column, flags) => {
  const name = nameOf(dataSource, column, flags);
  const pruned = await pruneJson(dataSource, name);
  return {
    text: `${name}: ${pruned} journal entries deleted\n`,
    json: { name, pruned },
    exitCode: EXIT.clean,
  };
};

function nameOf(dataSource: DataSource, column: string, { name }: Flags): string {
  return name ?? resolveTarget(dataSource, entityColumn(dataSource, column)).defaultName;
}
