import type { Session } from './session';

export type Status = 'sent' | 'uncommitted' | 'committed' | 'undone' | 'unknown';

/**
 * What has become of a statement, a savepoint or a transaction. Entities look at it when they are asked about, and
 * it knows nothing of them, so an open transaction keeps no document alive.
 */
export class Outcome {
  /** Whether a statement took effect at first, whatever became of its transaction. */
  wasApplied = false;
  private state: Status | Outcome;
  private readonly listeners: (() => void)[] = [];

  constructor(
    readonly session: Session,
    status: 'sent' | 'uncommitted' = 'sent',
  ) {
    this.state = status;
  }

  /** The savepoint or transaction whose end decides this one. */
  get decider(): Outcome {
    return this.state instanceof Outcome ? this.state.decider : this;
  }

  get status(): Status {
    return this.state instanceof Outcome ? this.state.status : this.state;
  }

  /** Whether work on a connection cannot count on this yet: it is unanswered, or uncommitted on another one. */
  isUndecidedFor(session: Session): boolean {
    return this.session !== session || this.status === 'sent';
  }

  /** Sets the status, or makes it follow that of an enclosing savepoint or transaction. */
  become(state: Status | Outcome): void {
    this.state = state;
    for (const listener of this.listeners.splice(0)) listener();
  }

  /** Resolves once a statement has been answered, or after `limitMs`. */
  answered(limitMs: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, limitMs);
      this.listeners.push(() => {
        clearTimeout(timer);
        resolve();
      });
    });
  }
}
