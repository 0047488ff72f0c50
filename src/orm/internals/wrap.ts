import { misuse } from '../../support/errors';

const SUPPORTED_VERSIONS = 'TypeORM ^0.3.20 and ^1';

type Method = (...args: never[]) => unknown;

/** The methods of one internal class that are wrapped. Each gets the original as its first argument. */
export type Wrappers<Self> = {
  [Name in keyof Self]?: Self[Name] extends (...args: infer Args) => infer Result
    ? (this: Self, original: (...args: Args) => Result, ...args: Args) => Result
    : never;
};

/** Makes the replacement for each method from its original. It spares a method that runs for every row a `bind`. */
export type Replacements<Self> = { [Name in keyof Self]?: (original: Self[Name]) => Self[Name] };

/** A change to TypeORM that has been checked and not yet made. */
export type Seam = () => void;

/**
 * Prepares to replace methods of an object in TypeORM. It fails now if one is missing,
 * so that a TypeORM that has changed is refused at start-up and is left as it was.
 */
export function replacing<Self>(name: string, locate: () => unknown, replacements: Replacements<Self>): Seam {
  const target = attempt(locate) as Record<string, unknown> | undefined;
  const missing = Object.keys(replacements).find((method) => typeof target?.[method] !== 'function');
  if (!target || missing) {
    const message = `this TypeORM has no ${name}.${missing}. typeorm-rich-json supports ${SUPPORTED_VERSIONS}; jsonTransformer works with any version`;
    throw misuse('unsupported-version', message);
  }
  return () => {
    for (const [method, replace] of Object.entries(replacements) as [
      string,
      (original: unknown) => unknown,
    ][]) {
      target[method] = replace(target[method]);
    }
  };
}

export function seam<Self>(name: string, locate: () => unknown, wrappers: Wrappers<Self>): Seam {
  const replacements = (Object.entries(wrappers) as [string, Method][]).map(([method, wrapper]) => [
    method,
    (original: Method) =>
      function (this: unknown, ...args: never[]): unknown {
        return wrapper.call(this, original.bind(this) as never, ...args);
      },
  ]);
  return replacing<Self>(name, locate, Object.fromEntries(replacements) as Replacements<Self>);
}

/** The prototype of a class that TypeORM does not export from its root. */
export function prototypeIn(module: unknown, className: string): unknown {
  return (module as Record<string, { prototype: unknown } | undefined>)[className]?.prototype;
}

function attempt(locate: () => unknown): unknown {
  try {
    return locate();
  } catch {
    return undefined;
  }
}
