import type { ContainerType, Type } from '../../schema/types';
import type { Segment } from '../../support/path';
import type { EditOptions, Editor } from '../edit/editor';
import type { Scope } from '../edit/scope';

/** How a patch is applied. */
export interface MergePolicy extends EditOptions {
  /** What a null in the patch does: nothing (the default), set null, or remove the key as in RFC 7396. */
  nulls?: 'skip' | 'set' | 'delete';
  /** What an array or Set in the patch does: replace (the default), append, or merge into the items with its keys. */
  arrays?: 'replace' | 'append' | { by: string };
}

/** What the merging of lists and relations needs from the walk that calls it. */
export interface MergeWalk extends Editor {
  readonly policy: MergePolicy;
  /** Related entities that the walk has been through, since relations may run in circles. */
  visited: Set<unknown> | undefined;
  mergeInto(container: ContainerType, target: object, patch: object, scope: Scope): void;
  mergeKey(container: ContainerType, target: object, key: Segment, patch: unknown, scope: Scope): void;
  build(type: Type, patch: unknown, scope: Scope): unknown;
}
