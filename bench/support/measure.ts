import assert from 'node:assert/strict';
import type { DatabaseName } from './database';

/** One comparison: the median of each contender, and the ratios that have a target. */
export interface Result {
  title: string;
  on?: DatabaseName;
  unit: string;
  medians: Record<string, number>;
  targets: Target[];
}

/** `ratio` is `medians[of] / medians[to]`. */
export interface Target {
  of: string;
  to: string;
  atMost?: number;
  atLeast?: number;
}

export const OURS = 'typeorm-rich-json';
export const FLOOR = 'floor';

export const atMost = (limit: number, to: string, of = OURS): Target => ({ of, to, atMost: limit });
export const faster = (factor: number, than: string, ours = OURS): Target => ({
  of: than,
  to: ours,
  atLeast: factor,
});

export function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

export function collectGarbage(type: 'major' | 'minor' = 'major'): void {
  assert(globalThis.gc, 'run through `npm run bench`, which exposes the garbage collector');
  if (type === 'major') globalThis.gc();
  else globalThis.gc({ type });
}

interface Plan {
  rounds?: number;
  warmUps?: number;
  /** Calls in one measurement. With several, each contender pays for collecting its own garbage. */
  repeats?: number;
  /** Runs before each measurement, outside the clock. */
  before?: (name: string) => Promise<unknown>;
  /** Gives what is compared for equality, outside the clock. Default: what the contender returned. */
  outcome?: (name: string, returned: unknown) => unknown;
}

/** The median milliseconds of each contender. They take turns, and each round's outcomes must be equal. */
export async function race(
  contenders: Record<string, () => unknown>,
  plan: Plan = {},
): Promise<Record<string, number>> {
  const { rounds = 15, warmUps = 3, repeats = 1, before, outcome = (_name, returned) => returned } = plan;
  const names = Object.keys(contenders);
  const times = new Map(names.map((name) => [name, [] as number[]]));
  for (let round = 0; round < warmUps + rounds; round++) {
    const outcomes: unknown[] = [];
    for (const offset of names.keys()) {
      const name = names[(round + offset) % names.length];
      await before?.(name);
      // A full collection would also throw away optimised code, and the round would time the compiler.
      collectGarbage('minor');
      const start = performance.now();
      for (let repeat = 1; repeat < repeats; repeat++) await contenders[name]();
      const returned = await contenders[name]();
      if (round >= warmUps) times.get(name)?.push((performance.now() - start) / repeats);
      outcomes.push(await outcome(name, returned));
      assert.deepEqual(outcomes.at(-1), outcomes[0], `${name} gave another result`);
    }
  }
  return Object.fromEntries([...times].map(([name, all]) => [name, median(all)]));
}

/** The median nanoseconds of one call. Each contender gets a loop of its own, so none slows another's call site. */
export async function raceCalls(
  calls: number,
  contenders: Record<string, (index: number) => unknown>,
  outcome?: Plan['outcome'],
): Promise<Record<string, number>> {
  const loops = Object.entries(contenders).map(([name, call]) => {
    const source = `/* ${name.replaceAll('*', '')} */ return () => { let last; for (let i = 0; i < ${calls}; i++) last = call(i); return last; };`;
    // eslint-disable-next-line @typescript-eslint/no-implied-eval
    return [name, (new Function('call', source) as (bound: typeof call) => () => unknown)(call)] as const;
  });
  const medians = await race(Object.fromEntries(loops), { outcome });
  return Object.fromEntries(Object.entries(medians).map(([name, ms]) => [name, (ms * 1e6) / calls]));
}

/** Hands a suite's results to the process that started it. */
export function runSuite(suite: () => AsyncGenerator<Result>): void {
  void (async () => {
    for await (const result of suite()) process.send?.(result);
    process.disconnect();
  })();
}
