import { badPath } from '../../support/errors';
import { type Limits, tooDeep } from '../../support/limits';
import { isPlainObject } from '../../support/objects';
import { parsePath, type Segment } from '../../support/path';

/** A patch made from paths. Unlike an object, it can address single items of a list. */
export class PathPatch {
  readonly parts = new Map<string, unknown>();
  /** Whether every step was an index, which decides what to create where no schema says. */
  isIndexed = true;

  static from(
    entries: [path: string, value: unknown][],
    limits: Required<Limits>,
    parse = parsePath,
  ): PathPatch {
    const root = new PathPatch();
    for (const [path, value] of entries) {
      const segments = parse(path);
      if (segments.length > limits.maxDepth) throw badPath(path, tooDeep(limits), 'limit');
      if (value !== undefined) root.add(segments, value, path);
    }
    return root;
  }

  private add([head, ...rest]: Segment[], value: unknown, path: string): void {
    if (head === undefined) return this.addProperties(value, path);
    this.isIndexed &&= typeof head === 'number';
    const key = String(head);
    const existing = this.parts.get(key);
    if (existing === undefined && rest.length === 0) return void this.parts.set(key, value);

    const child = existing instanceof PathPatch ? existing : new PathPatch();
    if (existing !== undefined && existing !== child) child.addProperties(existing, path);
    this.parts.set(key, child);
    child.add(rest, value, path);
  }

  private addProperties(value: unknown, path: string): void {
    if (Array.isArray(value) && value.length === 0) return;
    if (!isPlainObject(value)) {
      throw badPath(path, 'this path is empty, or overlaps another in the same patch');
    }
    for (const [key, part] of Object.entries(value)) this.add([key], part, path);
  }
}
