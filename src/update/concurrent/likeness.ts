import { UNTYPED } from '../../schema/containers';
import { isNumeric } from '../../support/exact-number';
import { isPlainObject } from '../../support/objects';
import { STORED_JSON } from '../compare/equality';

/** A number under such a key names something, as a string does, and measures nothing. */
const REFERENCE = /(?:^|_)id$|Id$/;

/** One single value inside an item, with the path to it. Indexes are left out of the path. */
interface Trait {
  readonly path: string;
  /** A string or a reference. These tell items apart far more often than counts and flags do. */
  readonly isName: boolean;
}

/** An item's traits, by path and value. */
type Traits = Map<string, Trait>;

function traitsOf(item: unknown): Traits {
  const traits: Traits = new Map();
  const visit = (json: unknown, path: string, key: string): void => {
    if (Array.isArray(json)) for (const part of json) visit(part, `${path}/`, key);
    else if (isPlainObject(json)) {
      for (const [name, part] of Object.entries(json)) visit(part, `${path}/${JSON.stringify(name)}`, name);
    } else {
      const isName = typeof json === 'string' || (isNumeric(json) && REFERENCE.test(key));
      traits.set(`${path}=${STORED_JSON.fingerprint(UNTYPED, json)}`, { path, isName });
    }
  };
  if (Array.isArray(item) || isPlainObject(item)) visit(item, '', '');
  return traits;
}

/** Judges whether an item without a key is an edit of an earlier one. Only traits of one earlier item alone count. */
export class Likeness {
  private readonly before: Traits[];
  /** The one earlier item that has a trait, or `undefined` if several do. */
  private readonly owners = new Map<string, number | undefined>();

  constructor(
    before: unknown[],
    private readonly after: unknown[],
  ) {
    this.before = before.map(traitsOf);
    for (const [index, traits] of this.before.entries()) {
      for (const trait of traits.keys()) this.owners.set(trait, this.owners.has(trait) ? undefined : index);
    }
  }

  /** The earlier items that share a trait with a later one. A name outweighs any number of counts and flags. */
  candidatesFor(to: number): { from: number; score: number }[] {
    const traits = traitsOf(this.after[to]);
    const scores = new Map<number, number>();
    for (const [trait, { isName }] of traits) {
      const from = this.owners.get(trait);
      if (from !== undefined) scores.set(from, (scores.get(from) ?? 0) + (isName ? traits.size : 1));
    }
    return [...scores].map(([from, score]) => ({ from, score }));
  }

  /** An item that is not near its old place would have been both moved and edited, which takes more proof. */
  isConvincing(from: number, to: number, { isNear }: { isNear: boolean }): boolean {
    const [earlier, later] = [this.before[from] ?? new Map<string, Trait>(), traitsOf(this.after[to])];
    const newPaths = new Set([...later].filter(([trait]) => !earlier.has(trait)).map(([, { path }]) => path));
    const names = [...earlier].filter(([trait, { isName }]) => isName && this.owners.get(trait) === from);
    const kept = names.filter(([trait]) => later.has(trait)).length;
    const changed = names.filter(([trait, { path }]) => !later.has(trait) && newPaths.has(path)).length;
    if (isNear) return kept > 0 || changed === 0;
    if (kept > 0 || changed > 0) return kept > changed;
    return [...earlier.keys()].filter((trait) => later.has(trait)).length > earlier.size / 2;
  }
}
