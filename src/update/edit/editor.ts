import { type FromPlainOptions, PlainReader } from '../../codec/read/plain-reader';
import { ANYTHING } from '../../schema/containers';
import { port } from '../../schema/port';
import { fieldsByProperty, typeAt } from '../../schema/steps';
import type { ContainerType, ModelType } from '../../schema/types';
import { containerOf, createEmpty } from '../../schema/values';
import { isWithin, type Segment } from '../../support/path';
import type { Trail } from '../../support/trail';
import { commit } from './commit';
import { type Draft, draftOf } from './draft';
import { DraftRules } from './draft-rules';
import type { Defaults, EditContext } from './effect';
import { Guard } from './guard';
import { entriesOf } from './members';
import type { Scope } from './scope';

/** What all in-place updates take. */
export interface EditOptions extends FromPlainOptions {
  /** Run class-validator's rules on what was touched. Default true. */
  validate?: boolean;
}

/**
 * The one way to change a target. A walker plans its edits in a draft. They are then judged by their effect, held to
 * the rules, and made only if nothing is wrong.
 */
export class Editor implements EditContext {
  readonly reader: PlainReader;
  readonly trail: Trail;
  /** Absent if the target is no container. */
  root: Draft | undefined;
  readonly ignoresUnwritable: boolean;
  private knownDefaults: Defaults | undefined;

  constructor(
    target: unknown,
    private readonly options: EditOptions,
    container = containerOf(ANYTHING, target),
    readonly fieldsOf = fieldsByProperty,
  ) {
    this.reader = new PlainReader(options, target);
    this.trail = this.reader.trail;
    this.ignoresUnwritable = options.unknown === 'ignore';
    this.root =
      container &&
      draftOf(container, target as object, { mayLackColumns: port.isPartlyLoaded(target as object) });
  }

  get defaults(): Defaults {
    return (this.knownDefaults ??= new Map() as Defaults);
  }

  /** Drops what was planned, and goes on with a document that replaces the target. */
  startOver(document: unknown): void {
    const container = containerOf(ANYTHING, document);
    this.root = container && draftOf(container, document as object);
  }

  /** Makes an empty container, or an instance with its defaults. */
  create(container: ContainerType, scope: Scope): object {
    const value = createEmpty(container);
    if (container.shape === 'model' && !scope.isOpen) this.noteDefaults(container, value);
    return value;
  }

  /** @throws JsonValidationError with all that is wrong, before anything is written. */
  finish(scope: Scope): void {
    const { root, trail } = this;
    if (root) {
      this.adding(() => new Guard(trail, this, this).check(root, scope));
      if (this.options.validate !== false) {
        const maySet = trail.issues.length === 0;
        this.adding(() => trail.issues.push(...new DraftRules().issuesOf(root, { maySet })));
      }
    }
    if (trail.issues.length > 0) {
      const { container } = root ?? {};
      throw trail.toError(
        container?.shape === 'model' && container.isEntity ? { entity: container.name } : {},
      );
    }
    if (root) commit(root);
  }

  /** A default such as a random id differs from one instance to the next, so the guard needs this one's. */
  private noteDefaults(model: ModelType, instance: object): void {
    const parts = entriesOf(model, instance, this.fieldsOf).map(([key, part]): [Segment, unknown] => {
      const type = typeAt(model, key, this.fieldsOf);
      return [key, containerOf(type, part) ? new PlainReader().copyOf(type, part) : part];
    });
    this.defaults.set(instance, parts);
  }

  /** A value that was refused is not in the draft, so what a later check says around its place would mislead. */
  private adding(check: () => void): void {
    const { issues } = this.trail;
    if (issues.length === 0) return check();
    const refused = issues.map(({ path }) => path);
    check();
    const found = issues.splice(refused.length);
    issues.push(
      ...found.filter(
        ({ path }) =>
          !refused.some((other) => isWithin(other, path) || (other !== '' && isWithin(path, other))),
      ),
    );
  }
}
