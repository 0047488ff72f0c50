import { ANYTHING } from '../schema/containers';
import { isCustom } from '../schema/leaves/custom';
import type { ModelType, Type } from '../schema/types';
import { entryOf } from '../support/collections';
import { JsonError } from '../support/errors';
import { Trail } from '../support/trail';
import type { Scope } from '../update/edit/scope';
import { canConvertLeaf } from './convert-leaves';
import type { Copier } from './copier';
import { type FieldSources, planFields } from './field-plan';

/** Finds, from the declarations alone, every field without a source and every conversion that cannot work. */
export class MappingCheck extends Trail {
  private readonly checked = new Map<ModelType, Set<ModelType | undefined>>();

  constructor(
    private readonly copier: Copier,
    private readonly allowsUnmapped: boolean,
  ) {
    super(undefined, JsonError);
  }

  models(from: ModelType | undefined, to: ModelType, scope: Scope, sources?: FieldSources): void {
    const seen = entryOf(this.checked, to, () => new Set<ModelType | undefined>());
    if (seen.has(from)) return;
    seen.add(from);

    for (const { field, sourceType, mapper, scope: inner } of planFields(
      from,
      to,
      scope,
      this.copier.settings,
      sources,
    )) {
      this.path.push(field.property);
      if (sourceType && !mapper) this.types(sourceType, field.type, inner);
      // A path that was written out and leads nowhere is a mistake, whatever `unmapped` says.
      if (!sourceType && (!this.allowsUnmapped || sources?.[field.property])) {
        this.report('unmapped', `${from?.name} has no source for this field; add it to fields or except`);
      }
      this.path.pop();
    }
  }

  private types(from: Type, to: Type, scope: Scope): void {
    const hasConverter = this.copier
      .customConvertersTo(to)
      .some((converter) => converter.from.name === from.name || converter.from.shape === 'any');
    if (hasConverter || this.fits(from, to, scope)) return;
    this.report(
      'conversion',
      `${from.name} does not convert to ${to.name}; add a converter, or a function in fields`,
    );
  }

  private fits(from: Type, to: Type, scope: Scope): boolean {
    if (to.shape === 'any') {
      if (holdsEntity(from)) {
        this.report(
          'untyped-entity',
          'an entity would be copied whole; declare this field with @JsonField(() => SomeDto)',
        );
      }
      return true;
    }
    if (from.shape === 'union' && to.shape !== 'leaf') {
      const variants = [...from.variants];
      if (to.shape !== 'union') return to.shape === 'model';
      for (const [tag, variant] of variants) {
        const match = to.variants.get(tag);
        if (match) this.models(variant, match, scope);
        else this.report('conversion', `${to.name} has no variant "${tag}"`);
      }
      return true;
    }
    const isUnknown = from.shape === 'any';
    switch (to.shape) {
      case 'leaf':
        return isUnknown || isCustom(to) || (from.shape === 'leaf' && canConvertLeaf(from, to));
      case 'list':
        if (from.shape === 'list' || isUnknown) {
          this.types(isUnknown ? ANYTHING : from.item, to.item, scope.enter(0));
        }
        return from.shape === 'list' || isUnknown;
      case 'dict':
        if (from.shape === 'dict' || isUnknown) {
          this.types(isUnknown ? ANYTHING : from.value, to.value, scope.enter('*'));
        }
        return from.shape === 'dict' || isUnknown || (from.shape === 'model' && !from.isEntity);
      case 'model':
        if (from.shape === 'leaf' || from.shape === 'list') return false;
        if (!scope.isClosed) this.models(from.shape === 'model' ? from : undefined, to, scope);
        return true;
      case 'union':
        return from.shape !== 'leaf' && from.shape !== 'list';
    }
  }
}

function holdsEntity(type: Type): boolean {
  if (type.shape === 'list') return holdsEntity(type.item);
  return type.shape === 'dict' ? holdsEntity(type.value) : type.shape === 'model' && type.isEntity;
}
