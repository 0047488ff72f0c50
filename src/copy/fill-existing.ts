import { ANYTHING } from '../schema/containers';
import { markAsGiven } from '../schema/hidden';
import type { ModelType, Type } from '../schema/types';
import { containerOf } from '../schema/values';
import { type Dictionary, isObject, isStruct } from '../support/objects';
import { sameValue } from '../update/compare/equality';
import { reuseItems } from '../update/compare/reuse-items';
import { Editor } from '../update/edit/editor';
import { type Member, readMember } from '../update/edit/members';
import type { Scope } from '../update/edit/scope';
import { type Copier, variantFor } from './copier';
import { CopyRun } from './copy-run';
import type { FillStep } from './fill-code';

export type StepsOf = (source: object) => FillStep[];

/**
 * Fills an object that already exists, all or nothing. Nested models are filled in place,
 * so that what the source does not mention stays, as do the unknown keys.
 */
export class InPlaceCopier {
  readonly editor = new Editor({ validate: false });
  private readonly trail = this.editor.trail;

  constructor(private readonly copier: Copier) {}

  fill(model: ModelType, stepsOf: StepsOf, source: Dictionary, target: Dictionary, scope: Scope): void {
    // Relations may lead back to a source that is being read.
    if (this.trail.isInside(source) || !this.trail.open(source)) return;
    this.editor.inside(model, target, () => {
      for (const step of stepsOf(source)) {
        const { field } = step;
        const value = step.read(source);
        if (value === undefined || (value === null && this.copier.settings.skipsNulls)) continue;
        const { property: key, type } = field;
        const member = { container: model, holder: target, key, segment: key, type, field };
        this.editor.at(member, () =>
          this.fillMember(member, step, value, scope.enter(field.property, field)),
        );
      }
    });
    this.trail.close();
  }

  private fillMember(member: Member, step: FillStep, value: unknown, scope: Scope): void {
    if (value === null) return this.editor.replace(member, null, scope);
    const { type, field } = member;
    const current = readMember(member);
    if (value === current && !isObject(value) && scope.isClosed) return;
    const isRelation = field?.column?.role === 'relation';
    const model = this.modelToFill(member, step, current, value);

    if (model && !(isRelation && scope.isOpen)) {
      if (this.editor.refusesUnloaded(member, current)) return;
      const nested = containerOf(type, current) === model ? current : this.editor.create(model);
      if (nested !== current && scope.isClosed) return this.editor.forbid();
      const stepsOf = this.copier.sharedSteps(model, step.scope);
      this.fill(model, stepsOf, value as Dictionary, nested as Dictionary, scope);
      if (nested === current) return;
      return current == null
        ? this.editor.log.write(member, nested)
        : this.editor.replace(member, nested, scope);
    }
    if (isRelation && !scope.isOpen && type.shape === 'list') {
      return this.fillRelated(type.item, step, current, value, scope);
    }

    const converted = this.convert(step, value);
    if (converted === undefined || (!isRelation && sameValue(type, current, converted))) return;
    if (type.shape === 'list' && !isRelation && type.is(current) && type.is(converted)) {
      type.refill(converted, reuseItems(type.item, type.items(current), type.items(converted)));
    }
    if (type.shape === 'list' && !isRelation && type.is(converted)) markAsGiven(type, converted as object);
    this.editor.replace(member, converted, scope);
  }

  /** A guarded list of entities may be sent back as it is, or edited where `only` reaches into it. */
  private fillRelated(type: Type, step: FillStep, current: unknown, value: unknown, scope: Scope): void {
    if (!Array.isArray(current) || !Array.isArray(value) || current.length !== value.length) {
      return this.editor.forbid();
    }
    for (const [index, entity] of (current as Dictionary[]).entries()) {
      const model = containerOf(type, entity);
      const source: unknown = value[index];
      this.trail.at(index, () => {
        if (model?.shape !== 'model' || !isStruct(source)) return this.editor.forbid();
        const stepsOf = this.copier.sharedSteps(model, step.scope.enter(index));
        this.fill(model, stepsOf, source, entity, scope.enter(index));
      });
    }
  }

  private modelToFill(
    { type }: Member,
    step: FillStep,
    current: unknown,
    value: unknown,
  ): ModelType | undefined {
    if (step.mapper || !isStruct(value) || this.copier.customConvertersTo(type).length > 0) return undefined;
    const existing = containerOf(type, current);
    const held = existing?.shape === 'model' ? existing : undefined;
    if (type.shape === 'model') return held ?? type;
    if (type.shape !== 'union') return undefined;
    return (
      variantFor(step.sourceType ?? ANYTHING, type, value) ??
      (value[type.tagKey] === undefined ? held : undefined)
    );
  }

  private convert(step: FillStep, value: unknown): unknown {
    const run = new CopyRun([...this.trail.path]);
    const converted = step.convert(value, run);
    run.finish();
    this.trail.issues.push(...run.trail.issues);
    return run.trail.issues.length === 0 ? converted : undefined;
  }
}
