import type { Dictionary } from '../support/objects';
import type { Convert, CopyRun } from './copy-run';
import type { FieldPlan } from './field-plan';

export interface FillStep extends FieldPlan {
  readonly convert: Convert;
  /** The `typeof` of values that are copied as they are. */
  readonly passes: 'string' | 'number' | 'boolean' | undefined;
}

export type Fill = (source: Dictionary, target: Dictionary, run: CopyRun) => void;

/** Generating code costs about as much as this many copies, so a one-off copy never does it. */
const WARM_UP = 16;

let canGenerateCode = true;

/**
 * Builds the function that fills one class from another. A shared loop sees every class at the same
 * property access, which makes each access several times slower than in code of its own.
 */
export function createFill(steps: readonly FillStep[], skipsNulls: boolean): { fill: Fill } {
  let calls = 0;
  const filler: { fill: Fill } = {
    fill(source, target, run) {
      if (++calls === WARM_UP) filler.fill = generate(steps, skipsNulls) ?? filler.fill;
      for (const { field, read, convert } of steps) {
        const value = read(source);
        if (value === undefined || (value === null && skipsNulls)) continue;
        run.path.push(field.property);
        target[field.property] = value === null ? null : convert(value, run);
        run.path.pop();
      }
    },
  };
  return filler;
}

/** The loop above, unrolled. Names enter the code only through `JSON.stringify`. */
function generate(steps: readonly FillStep[], skipsNulls: boolean): Fill | undefined {
  if (!canGenerateCode) return undefined;
  const bindings = steps.map(
    (_, index) => `const { read: read${index}, convert: convert${index} } = steps[${index}];`,
  );
  const statements = steps.map(({ field, sourceKey, passes }, index) => {
    const name = JSON.stringify(field.property);
    const isSound =
      passes === 'number' ? 'Number.isFinite(value)' : `typeof value === ${JSON.stringify(passes)}`;
    return `
      value = ${sourceKey === undefined ? `read${index}(source)` : `source[${JSON.stringify(sourceKey)}]`};
      if (${passes ? isSound : 'false'}) target[${name}] = value;
      else if (value === null) { ${skipsNulls ? '' : `target[${name}] = null;`} }
      else if (value !== undefined) {
        run.path.push(${name});
        target[${name}] = convert${index}(value, run);
        run.path.pop();
      }`;
  });
  const body = `"use strict"; ${bindings.join('')} return (source, target, run) => { let value; ${statements.join('')} };`;
  try {
    // eslint-disable-next-line @typescript-eslint/no-implied-eval
    return (new Function('steps', body) as (bound: typeof steps) => Fill)(steps);
  } catch (error) {
    if ((error as Error).name !== 'EvalError') throw error;
    canGenerateCode = false;
    return undefined;
  }
}
