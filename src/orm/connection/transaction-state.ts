import type { ConnectionStatus, Dialect, Refusal } from '../../dialect/dialect';
import { Outcome, type Status } from './outcome';
import type { Session } from './session';

/** A statement that starts or ends a transaction or a savepoint. */
export interface Control {
  verb: 'begin' | 'commit' | 'rollback' | 'savepoint' | 'release' | 'rollback to';
  name: string;
}

const CONTROL =
  /^\s*(?:xa\s+(?=commit|rollback))?(begin|start(?=\s+transaction)|commit|end|rollback|abort|savepoint|release)\b(?!\s+not\s+atomic)(?:\s+(?:work|transaction))?(\s+to\b)?(?:\s+savepoint\b)?\s*["`]?(\w*)/i;
const VERBS: Record<string, Control['verb']> = {
  begin: 'begin',
  start: 'begin',
  commit: 'commit',
  end: 'commit',
  rollback: 'rollback',
  abort: 'rollback',
  savepoint: 'savepoint',
  release: 'release',
};
const COMMITS_FIRST =
  /^\s*(?:(?:create|drop)\s+(?!temporary)|alter|truncate|rename|flush|grant|revoke|(?:lock|analyze|check|optimize|repair)\s+(?:\w+\s+)?tables?\b)/i;

/** TypeORM's events do not say which savepoint ended, and do not fire for statements that are sent as SQL. */
export function controlIn(sql: string, dialect: Dialect | undefined): Control | undefined {
  const found = CONTROL.exec(sql);
  if (!found) {
    return dialect?.ddlCommits && COMMITS_FIRST.test(sql) ? { verb: 'commit', name: '' } : undefined;
  }
  const verb = found[2] ? 'rollback to' : VERBS[found[1]?.toLowerCase() ?? ''];
  return verb && { verb, name: found[3]?.toLowerCase() ?? '' };
}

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

  /** Notes a start or an end that the server reports, and that no statement asked for. */
  follow({ isInTransaction, autocommits }: ConnectionStatus, control: Control | undefined): void {
    if (this.depth === 0) {
      // With autocommit off, a savepoint begins a transaction too, though the status does not show it yet.
      if (control ? control.verb === 'savepoint' && !autocommits : isInTransaction) this.open(undefined);
    } else if (!control && autocommits && !isInTransaction) this.end('unknown');
  }

  succeeded({ verb, name }: Control): void {
    const level = this.levels.findLastIndex((each) => each.name === name);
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
        if (level < 0) return;
        this.closeFrom(level, 'undone');
        this.open(name);
        this.commitsAs = 'committed';
        return;
      default:
        return verb satisfies never;
    }
  }

  failed(control: Control | undefined, refusal: Refusal | undefined): void {
    if (this.depth === 0) return;
    if (refusal === 'transaction undone') return this.end('undone');
    const verb = control?.verb;
    if (verb === 'commit') {
      if (refusal !== 'statement undone') this.end(refusal ? 'undone' : 'unknown');
      else if (this.dialect?.ddlCommits) this.mayHaveCommitted = true;
    } else if (verb === 'rollback' || verb === 'rollback to') {
      // Without an answer the connection is lost. With one, the transaction had already ended in some way.
      if (refusal === 'transaction aborted') this.commitsAs = 'undone';
      else this.end(refusal ? 'unknown' : 'undone');
    } else if (refusal === 'transaction aborted') this.commitsAs = 'undone';
    else if (!refusal && this.commitsAs === 'committed') this.commitsAs = 'unknown';
  }

  end(status: Status): void {
    this.closeFrom(0, status === 'undone' && this.mayHaveCommitted ? 'unknown' : status);
    this.commitsAs = 'committed';
    this.mayHaveCommitted = false;
  }

  private open(name: string | undefined): void {
    if (this.depth === 0) this.statements = this.writes = 0;
    this.levels.push({ name, outcome: new Outcome(this.session, 'uncommitted') });
  }

  private closeFrom(level: number, state: Status | Outcome): void {
    for (const { outcome } of this.levels.splice(level)) outcome.become(state);
  }
}
