import { AsyncLocalStorage } from 'node:async_hooks';
import { conflict, type JsonConflictError } from '../../support/errors';

/** What callers do about a turn that has stopped sending statements, since it may be waiting for one of them. */
export type OnStall = 'fail' | 'join';

const PATIENCE_MS: Record<OnStall, number> = { fail: 30_000, join: 1000 };

interface Waiter {
  /** Is called when it is worth asking again. */
  wake(): void;
  fail(error: Error): void;
}

/** A piece of work that has the connection. The work that it starts takes turns inside it. */
class Turn {
  isOpen = true;
  /** Whether callers from outside have given up waiting for it, and work inside it. */
  isJoined = false;
  holder: Turn | undefined;
  readonly waiting: Waiter[] = [];
  stallTimer: NodeJS.Timeout | undefined;

  constructor(
    readonly turns: Turns,
    readonly onStall: OnStall,
    /** The turn in whose code this one was asked for, which may be on another connection. */
    readonly caller?: Turn,
    readonly host?: Turn,
  ) {}
}

const currentTurn = new AsyncLocalStorage<Turn | undefined>();
let openTurns = 0;

/** Lets pieces of work use one connection one at a time, and lets each call into others without waiting for itself. */
export class Turns {
  private readonly root: Turn = new Turn(this, 'fail');
  private statementsInFlight = 0;
  private statementsAnswered = 0;

  get isBusy(): boolean {
    return this.root.holder !== undefined;
  }

  /** Whether the calling code runs inside one of these turns. */
  get isInside(): boolean {
    return this.nearest() !== this.root;
  }

  async take<T>(work: () => Promise<T>, onStall: OnStall = 'fail'): Promise<T> {
    let host = this.hostForCaller();
    while (host.holder) {
      const awaited = host;
      await this.waitOn(awaited);
      host = this.hostForCaller();
      // Only one waiter is woken at a time, so one that goes elsewhere passes its place on.
      if (host !== awaited) awaited.waiting.shift()?.wake();
    }

    const turn = new Turn(this, onStall, openAncestor(currentTurn.getStore()), host);
    host.holder = turn;
    openTurns++;
    if (host.waiting.length > 0) this.watchForStall(host);
    try {
      return await currentTurn.run(turn, work);
    } finally {
      turn.isOpen = false;
      release(turn);
    }
  }

  /** Runs `work` in a turn if there is one to wait for, which spares the usual case all of this. */
  whenFree<T>(work: () => Promise<T>): Promise<T> {
    return this.isBusy ? this.take(work) : work();
  }

  /** Counts a statement as a sign that the turns are getting on. */
  async during<T>(statement: Promise<T>): Promise<T> {
    this.statementsInFlight++;
    try {
      return await statement;
    } finally {
      this.statementsInFlight--;
      this.statementsAnswered++;
    }
  }

  private nearest(): Turn {
    let turn = currentTurn.getStore();
    while (turn && !(turn.isOpen && turn.turns === this)) turn = turn.caller;
    return turn ?? this.root;
  }

  private hostForCaller(): Turn {
    let host = this.nearest();
    while (host.holder?.isJoined && host.holder.isOpen) host = host.holder;
    return host;
  }

  private waitOn(host: Turn): Promise<void> {
    this.watchForStall(host);
    return new Promise((wake, fail) => host.waiting.push({ wake, fail }));
  }

  private watchForStall(host: Turn): void {
    const { holder } = host;
    const answered = this.statementsAnswered;
    if (!holder) return;
    host.stallTimer ??= setTimeout(() => {
      host.stallTimer = undefined;
      if (this.statementsInFlight > 0 || this.statementsAnswered !== answered) {
        return this.watchForStall(host);
      }
      holder.isJoined = holder.onStall === 'join';
      for (const waiter of host.waiting.splice(0)) {
        if (holder.isJoined) waiter.wake();
        else waiter.fail(stalled());
      }
    }, PATIENCE_MS[holder.onStall]);
  }
}

/** Runs code that cannot wait for what it starts, so that whatever it starts waits for the current turn to end. */
export function outsideTurns<T>(work: () => T): T {
  return openTurns > 0 ? currentTurn.run(undefined, work) : work();
}

function openAncestor(turn: Turn | undefined): Turn | undefined {
  return !turn || turn.isOpen ? turn : openAncestor(turn.caller);
}

/** A turn that has ended keeps the connection until the work that it left running has ended too. */
function release(turn: Turn): void {
  const { host } = turn;
  if (!host || turn.isOpen || turn.holder) return;
  host.holder = undefined;
  clearTimeout(host.stallTimer);
  host.stallTimer = undefined;
  host.waiting.shift()?.wake();
  // While it is enabled, Node tracks the context of every promise in the process.
  if (--openTurns === 0) currentTurn.disable();
  release(host);
}

function stalled(): JsonConflictError {
  const seconds = PATIENCE_MS.fail / 1000;
  return conflict(
    `another save or updateJson has held this connection for ${seconds} seconds without using it; retry`,
  );
}
