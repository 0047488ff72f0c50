import type { ConnectionStatus, Dialect, Refusal } from '../../dialect/dialect';
import type { Control } from './control';
import { Outcome, type Status } from './outcome';
import type { Session } from './session';

/** The open transaction and savepoints of one connection, as its statements and their errors show them. */
export class TransactionState {
  /** How many statements the open transaction has run, and how many of those may have written. */
  statements = 0;
  writes = 0;
  /** The outermost first. A transaction that began with BEGIN has no name. */
  private readonly levels: { name: string | undefined; outcome: Outcome }[] = [];
  /** What a COMMIT would really do, after an error. */
  private commitsAs: 'committed' | 'undone' | 'unknown' = 'committed';
  /** DDL that fails has committed the transaction, unless it failed early. */
  private mayHaveCommitted = false;
  /** Whether the server has said that this transaction is open. */
  private isConfirmed = false;

  constructor(
    private readonly session: Session,
    private readonly dialect: Dialect | undefined,
  ) {}

  get depth(): number {
    return this.levels.length;
  }

  /** What a statement that succeeds now depends on. */
  get innermost(): Outcome | undefined {
    return this.levels.at(-1)?.outcome;
  }

  /** Notes a statement that was answered, and a start or an end that the server reports though nothing asked for it. */
  succeeded(control: Control | undefined, status: ConnectionStatus | undefined): void {
    // With autocommit off, a savepoint begins a transaction, though the status does not show it yet.
    const savepointHolds = status && (status.isInTransaction || !status.autocommits);
    if (this.depth === 0 && control?.verb === 'savepoint' && savepointHolds) this.open(undefined);
    if (control) this.obey(control);
    if (this.depth === 0 && (status?.isInTransaction ?? control?.chains)) this.open(undefined);
    if (!status) return;
    if (!status.isInTransaction && (this.isConfirmed || status.autocommits)) this.end('unknown');
    this.isConfirmed = status.isInTransaction;
  }

  private obey({ verb, name }: Control): void {
    const level = this.levelOf(name);
    switch (verb) {
      case 'begin':
        if (this.dialect?.ddlCommits) this.end(this.commitsAs);
        if (this.depth === 0) this.open(undefined);
        return;
      case 'savepoint':
        // Outside a transaction, SQLite starts one and MySQL does nothing.
        if (this.depth > 0 || !this.dialect?.ddlCommits) this.open(name);
        return;
      case 'commit':
        return this.end(this.commitsAs);
      case 'rollback':
        return this.end('undone');
      case 'release':
        if (level >= 0) this.closeFrom(level, this.levels[level - 1]?.outcome ?? 'committed');
        return;
      case 'rollback to':
        if (level >= 0) this.closeFrom(level, 'undone');
        else this.doubtAllWrites();
        if (this.depth > 0 || level >= 0) this.open(name);
        this.commitsAs = 'committed';
        return;
      default:
        return verb satisfies never;
    }
  }

  failed(control: Control | undefined, refusal: Refusal | undefined): void {
    if (this.depth === 0) return;
    if (refusal === 'transaction undone') return this.end('undone');
    const { verb, name = '' } = control ?? {};
    if (verb === 'commit') {
      if (refusal !== 'statement undone') this.end(refusal ? 'undone' : 'unknown');
      else if (this.dialect?.ddlCommits) this.mayHaveCommitted = true;
    } else if (verb === 'rollback' || verb === 'rollback to') {
      // Without an answer the connection is lost. With one, the transaction had already ended in some way,
      // unless it never had that savepoint.
      if (refusal === 'transaction aborted') this.commitsAs = 'undone';
      else if (!refusal) this.end('undone');
      else if (verb === 'rollback' || this.levelOf(name) >= 0) this.end('unknown');
    } else if (refusal === 'transaction aborted') this.commitsAs = 'undone';
    else if (!refusal && this.commitsAs === 'committed') this.commitsAs = 'unknown';
  }

  end(status: Status): void {
    this.closeFrom(0, status === 'undone' && this.mayHaveCommitted ? 'unknown' : status);
    this.commitsAs = 'committed';
    this.mayHaveCommitted = this.isConfirmed = false;
  }

  /** A savepoint that was set out of our sight may be older or newer than any write. */
  private doubtAllWrites(): void {
    for (const level of this.levels) {
      level.outcome.become('unknown');
      level.outcome = new Outcome(this.session, 'uncommitted');
    }
  }

  private levelOf(savepoint: string): number {
    return this.levels.findLastIndex(({ name }) => name === savepoint);
  }

  private open(name: string | undefined): void {
    if (this.depth === 0) this.statements = this.writes = 0;
    this.levels.push({ name, outcome: new Outcome(this.session, 'uncommitted') });
  }

  private closeFrom(level: number, state: Status | Outcome): void {
    for (const { outcome } of this.levels.splice(level)) outcome.become(state);
  }
}
