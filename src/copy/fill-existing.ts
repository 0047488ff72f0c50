import { PathPatch } from '../codec/read/path-patch';
import { ANYTHING, itemAt, recordType } from '../schema/containers';
import { itemTypeOf } from '../schema/steps';
import type { ModelType, Type } from '../schema/types';
import { containerOf, isInstanceOf, readField } from '../schema/values';
import { NO_SIZE_LIMIT } from '../support/limits';
import { type Dictionary, isList, isMap, isObject, isPlainObject, isStruct } from '../support/objects';
import type { Segment } from '../support/path';
import type { Trail } from '../support/trail';
import { Editor } from '../update/edit/editor';
import { Scope } from '../update/edit/scope';
import { mergeRoot } from '../update/merge/merge';
import { Merger } from '../update/merge/merger';
import { partsOf } from '../update/merge/patch-shapes';
import { Ready, Whole } from '../update/merge/patch-values';
import { type Copier, variantFor } from './copier';
import { copyFieldsOf } from './copy-fields';
import { CopyRun } from './copy-run';
import type { FillStep } from './fill-code';

export type StepsOf = (source: object) => FillStep[];

/**
 * Fills an object that already exists, all or nothing. The source is converted into a patch and merged, so nested
 * models are filled in place, and what the source does not mention stays.
 */
export function fillExisting(
  copier: Copier,
  model: ModelType,
  stepsOf: StepsOf,
  source: unknown,
  target: object,
  scope: Scope,
): void {
  const editor = new Editor(target, { validate: false, limits: NO_SIZE_LIMIT }, model, copyFieldsOf);
  if (!isStruct(source)) editor.trail.mismatch(`an object for ${model.name}`, source);
  else {
    const patch = new PatchMaker(copier, editor.trail).fromSteps(source, stepsOf(source), target);
    mergeRoot(new Merger(editor, { nulls: 'set' }, { restoresGuarded: true }), target, patch, scope);
  }
  editor.finish(scope);
}

/** What one place of the target is filled from. */
type Place = Pick<FillStep, 'scope' | 'sourceType' | 'mapper' | 'convert'> & {
  type: Type;
  isRelation: boolean;
};

class PatchMaker {
  /** The patches for the sources that are being read, since relations may lead back to one. */
  private readonly open = new Map<object, PathPatch>();

  constructor(
    private readonly copier: Copier,
    private readonly trail: Trail,
  ) {}

  fromSteps(source: Dictionary, steps: FillStep[], current: unknown): PathPatch {
    const known = this.open.get(source);
    if (known) return known;
    const patch = new PathPatch();
    this.trail.open(source);
    this.open.set(source, patch);
    for (const step of steps) {
      const { field } = step;
      const value = step.read(source);
      if (value === undefined || (value === null && this.copier.settings.skipsNulls)) continue;
      const place = { ...step, type: field.type, isRelation: field.column?.role === 'relation' };
      const held = (): unknown => (isObject(current) ? readField(current, field) : undefined);
      patch.parts.set(
        field.property,
        this.trail.at(field.property, () => this.patchFor(place, value, held)),
      );
    }
    this.open.delete(source);
    this.trail.close();
    return patch;
  }

  private patchFor(place: Place, value: unknown, held: () => unknown): unknown {
    const { type, scope, isRelation } = place;
    if (value === null || value === undefined) return null;
    if (place.mapper || this.copier.customConvertersTo(type).length > 0) return this.converted(place, value);
    // The merge knows a value object, and what was printed for one.
    if (
      type.shape === 'any' &&
      type.valueObject &&
      (type.valueObject.isDeclared || type.valueObject.is(held()))
    ) {
      return value;
    }
    if (isStruct(value) && (type.shape === 'model' || type.shape === 'union')) {
      return this.fromModel(place, value, held());
    }
    if (scope.isOpen && !isRelation) return this.converted(place, value);

    // What `only` and `except` leave out of a collection stays as it is, so each part keeps its place.
    if (type.shape === 'list' && isList(value)) {
      return [...value].map((item, index) => this.fromPart(place, itemAt(type, index), index, item));
    }
    if (type.shape !== 'dict' || !(isMap(value) || isPlainObject(value))) return this.converted(place, value);
    return new Whole(
      new Map(
        partsOf(value).map(([key, part]) => [
          String(key),
          this.fromPart(place, type.value, String(key), part),
        ]),
      ),
    );
  }

  private fromPart(
    { scope: outer, sourceType: from, isRelation }: Place,
    type: Type,
    key: Segment,
    part: unknown,
  ): unknown {
    const [scope, sourceType] = [outer.enter(key), itemTypeOf(from) ?? ANYTHING];
    if (scope.isClosed) return undefined;
    const place = {
      type,
      scope,
      sourceType,
      isRelation,
      mapper: undefined,
      convert: this.copier.converter(sourceType, type, scope),
    };
    return this.trail.at(key, () => this.patchFor(place, part, () => undefined));
  }

  private fromModel(place: Place, source: Dictionary, current: unknown): unknown {
    const { type, scope, sourceType = ANYTHING, isRelation } = place;
    if (isRelation && scope.isOpen && type.shape === 'model' && isInstanceOf(type, source)) return source;
    const held = containerOf(type, current);
    const isTagged = type.shape === 'union' && source[type.tagKey] !== undefined;
    const model =
      type.shape === 'union'
        ? (variantFor(sourceType, type, source) ?? (isTagged ? undefined : held))
        : (held ?? type);
    if (model?.shape !== 'model') return this.converted(place, source);

    // A related row is found by its key, whether or not that may be written.
    const keys = isRelation
      ? this.copier
          .sharedSteps(
            model,
            Scope.DEFAULT,
          )(source)
          .filter(({ field }) => field.column?.key)
      : [];
    const patch = this.fromSteps(
      source,
      [...keys, ...this.copier.sharedSteps(model, scope)(source)],
      held === model ? current : undefined,
    );
    for (const [key, part] of model.rest && isPlainObject(source) ? Object.entries(source) : []) {
      if (!model.byProperty.has(key)) {
        patch.parts.set(
          key,
          this.fromPart(
            { ...place, sourceType: recordType(model.rest ?? ANYTHING) },
            model.rest ?? ANYTHING,
            key,
            part,
          ),
        );
      }
    }
    if (model.tag) patch.parts.set(model.tag.key, model.tag.value);
    return patch;
  }

  private converted({ convert }: Place, value: unknown): Ready | undefined {
    const run = new CopyRun([...this.trail.path]);
    const converted = convert(value, run);
    run.finish();
    this.trail.issues.push(...run.trail.issues);
    return run.trail.issues.length === 0 && converted !== undefined ? new Ready(converted) : undefined;
  }
}
