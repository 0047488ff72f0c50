import type { QueryRunner } from 'typeorm';
import type { Dialect } from '../../dialect/dialect';
import { isObject } from '../../support/objects';
import { controlIn } from './control';
import type { Outcome } from './outcome';
import { TransactionState } from './transaction-state';
import { Turns } from './turns';

const READ = /^\s*(?:select|pragma|explain|show)\b/i;

/** One connection to the database: who may use it now, and what became of what was written on it. */
export class Session {
  readonly turns = new Turns();
  readonly transaction: TransactionState;
  /** The runner that began the open transaction. */
  owner: QueryRunner | undefined;
  private expected: { outcome: Outcome; needsRow: boolean } | undefined;
  private lastControl: Promise<unknown> | undefined;

  constructor(private readonly dialect: Dialect | undefined) {
    this.transaction = new TransactionState(this, dialect);
  }

  /** Has the next statement decide an outcome. With `needsRow`, one that matches no row counts as undone. */
  expect(outcome: Outcome, { needsRow }: { needsRow: boolean }): void {
    this.expected = { outcome, needsRow };
  }

  /** Every statement passes through here. One that may write waits for its turn. */
  send<T>(runner: QueryRunner, sql: string, run: () => Promise<T>): Promise<T> {
    const control = controlIn(sql, this.dialect);
    const expected = control ? undefined : this.expected;
    this.expected = undefined;
    const isRead = !control && READ.test(sql);

    const watch = async (): Promise<T> => {
      const { transaction, turns } = this;
      try {
        const result = await (turns.isBusy && turns.isInside ? turns.during(run()) : run());
        transaction.statements++;
        transaction.succeeded(control, this.dialect?.status?.readFrom(rawOf(result)));
        if (!control && !isRead) transaction.writes++;
        this.owner = transaction.depth > 0 ? (this.owner ?? runner) : undefined;
        if (expected) {
          this.noteAnswer(
            expected.outcome,
            expected.needsRow && affectedBy(result) === 0 ? 'missed' : 'applied',
          );
        }
        return result;
      } catch (error) {
        const refusal = isObject(error) ? this.dialect?.effectOf(error) : undefined;
        transaction.failed(control, refusal);
        expected?.outcome.become(refusal ? 'undone' : 'unknown');
        throw error;
      }
    };
    const sent = isRead ? watch() : this.turns.whenFree(watch);
    if (control) this.lastControl = sent;
    return sent;
  }

  /** Resolves once a COMMIT or ROLLBACK that is under way has been answered. */
  async controlAnswered(): Promise<void> {
    await this.lastControl?.catch(() => undefined);
  }

  private noteAnswer(outcome: Outcome, answer: 'applied' | 'missed'): void {
    outcome.wasApplied = answer === 'applied';
    outcome.become(outcome.wasApplied ? (this.transaction.innermost ?? 'committed') : 'undone');
  }
}

/** The driver's answer, which TypeORM wraps on request. */
function rawOf(result: unknown): unknown {
  return isObject(result) ? (result.raw ?? result) : result;
}

function affectedBy(result: unknown): unknown {
  return isObject(result) ? result.affected : undefined;
}
