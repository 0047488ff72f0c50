import { type FromPlainOptions, PlainReader } from '../../codec/read/plain-reader';
import { RuleCheck } from '../../codec/write/rule-check';
import type { RuleTarget } from '../../codec/write/writer';
import { port } from '../../schema/port';
import type { ContainerType, ModelType } from '../../schema/types';
import { clearField, createEmpty, instantiate } from '../../schema/values';
import type { Dictionary } from '../../support/objects';
import type { Trail } from '../../support/trail';
import { EditLog } from './edit-log';
import { type Member, readMember } from './members';
import type { Scope } from './scope';

/** What all in-place updates take. */
export interface EditOptions extends FromPlainOptions {
  /** Run class-validator's rules on what was touched. Default true. */
  validate?: boolean;
}

/** What every in-place update shares: guarded writes, rules on the result, and all or nothing. */
export class Editor {
  readonly trail: Trail;
  readonly reader: PlainReader;
  readonly log = new EditLog();
  readonly ignoresUnwritable: boolean;
  private validates: boolean;
  private readonly checks: ((check: RuleCheck) => void)[] = [];
  private newInstances: Set<object> | undefined;
  /** Whether the entity being edited may have JSON columns that were not loaded. */
  private mayLackColumns = false;

  constructor(options: EditOptions) {
    this.reader = new PlainReader(options);
    this.trail = this.reader.trail;
    this.validates = options.validate !== false;
    this.ignoresUnwritable = options.unknown === 'ignore';
  }

  /** Runs an edit. If anything is wrong, the target is put back and one error lists it all. */
  transact<T>(targetType: ContainerType | undefined, edit: () => T): T {
    try {
      const result = edit();
      if (this.checks.length > 0) this.runChecks();
      if (this.trail.issues.length === 0) return result;
      const isEntity = targetType?.shape === 'model' && targetType.isEntity;
      throw this.trail.toError(isEntity ? { entity: targetType.name } : {});
    } catch (error) {
      this.log.rollBack();
      throw error;
    }
  }

  /** Replaces what a member holds, if the scope allows it. `undefined` removes it. */
  replace(member: Member, value: unknown, scope: Scope): void {
    // Reading the old value would parse a JSON column. An embedded may hold protected columns, so it is always read.
    if (scope.isOpen && member.field?.column?.role !== 'embedded') return this.log.write(member, value);
    if (!scope.permits(member.type, readMember(member), value, member.field)) this.forbid();
    else if (!scope.isClosed) this.log.write(member, value);
  }

  forbid(): void {
    if (this.ignoresUnwritable) return;
    const remedy = 'to allow it, name it in `only` and not in `except`';
    this.trail.report('forbidden', `this may not be changed here; ${remedy}`);
  }

  /** Runs `work` on a container's members, noting whether they belong to a partly loaded entity. */
  inside(container: ContainerType, holder: object, work: () => void): void {
    if (container.shape !== 'model' || !container.isEntity) {
      this.mayLackColumns ||= this.trail.path.length === 0 && port.isPartlyLoaded(holder);
      return work();
    }
    const outer = this.mayLackColumns;
    this.mayLackColumns = port.isPartlyLoaded(holder) || hasGeneratedKey(container, holder as Dictionary);
    work();
    this.mayLackColumns = outer;
  }

  /** Runs `work` one step down the path, and has the member's rules checked unless the work fails. */
  at(member: Member, work: () => void): void {
    const { container, holder, field } = member;
    const { validates } = this;
    const { issues } = this.trail;
    const issueCount = issues.length;
    const validate = field?.column?.validate;
    this.validates &&= validate !== false;
    this.trail.at(member.segment, work);
    this.validates = validates;
    if (!validates || !field || container.shape !== 'model' || issues.length > issueCount) return;

    if (container.rules.has(field.property) && !this.newInstances?.has(holder)) {
      const target = this.ruleTarget(container, holder as Dictionary);
      this.checks.push((check) => check.property(target, field.property));
    }
    if (typeof validate !== 'object') return;
    const path = [...this.trail.path, field.property];
    this.checks.push((check) => {
      const value = readMember(member);
      if (value != null) check.schema(validate, value, path);
    });
  }

  /** Refuses to build on a document that is in the row but not in the entity. */
  refusesUnloaded({ field }: Member, current: unknown): boolean {
    if (current !== undefined || field?.column?.role !== 'json' || !this.mayLackColumns) return false;
    const message = 'this column was not loaded, so a partial update would wipe it; select it first';
    this.trail.report('not-loaded', message);
    return true;
  }

  /** Makes an empty container. A new instance has all its rules checked, not just those of the fields that are set. */
  create(container: ContainerType): object {
    if (container.shape !== 'model') return createEmpty(container);
    const instance = instantiate(container);
    let isPartOfRow = container.isEntity;
    for (const { column, property } of container.fields) {
      isPartOfRow ||= column !== undefined;
      // The row may hold a document that was not loaded, and a save would write a new embedded's default over it.
      if (column?.role === 'json' && this.mayLackColumns) clearField(instance, property);
    }
    if (this.validates && container.rules.size > 0 && !isPartOfRow) {
      const target = this.ruleTarget(container, instance);
      (this.newInstances ??= new Set()).add(instance);
      this.checks.push((check) => check.instance(target));
    }
    return instance;
  }

  private runChecks(): void {
    const check = new RuleCheck([]);
    for (const run of this.checks) run(check);
    // A value that was refused is not in the result, so what the rules say of its place would mislead.
    const refused = new Set(this.trail.issues.map(({ path }) => path));
    for (const issue of check.issues) if (!refused.has(issue.path)) this.trail.issues.push(issue);
  }

  private ruleTarget(model: ModelType, instance: Dictionary): RuleTarget {
    return { model, instance, path: [...this.trail.path] };
  }
}

function hasGeneratedKey(model: ModelType, entity: Dictionary): boolean {
  return model.fields.some(({ column, property }) => column?.key === 'generated' && entity[property] != null);
}
