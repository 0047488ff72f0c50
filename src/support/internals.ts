import { misuse } from './errors';
import type { Dictionary } from './objects';

/** Members of another library that are not part of its public API, and that this package relies on. */
export interface Internals {
  readonly library: string;
  /** The versions that are known to have them. */
  readonly supported: string;
  readonly owner: string;
  readonly members: readonly string[];
  /** Finds the object that has the members. */
  locate(): unknown;
}

/** The object with the members. A library that has changed is refused here, before it can be misread. */
export function requireInternals<T>(internals: Internals): T {
  const { library, supported, owner, members } = internals;
  let found: Dictionary | undefined;
  try {
    found = internals.locate() as Dictionary | undefined;
  } catch {
    // A module that has moved is reported like a member that is gone.
  }
  const missing = members.find((member) => found?.[member] === undefined);
  if (missing === undefined) return found as T;
  const message = `this ${library} has no ${owner}.${missing}. typeorm-rich-json supports ${library} ${supported}`;
  throw misuse('unsupported-version', message);
}
