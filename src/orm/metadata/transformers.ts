import type { ValueTransformer } from 'typeorm';

/** What TypeORM's `transformer` option takes. The last of a list faces the column. */
type Transformers = ValueTransformer | ValueTransformer[];

export function toColumn(transformers: Transformers, value: unknown): unknown {
  return [transformers].flat().reduce((part, each): unknown => each.to(part), value);
}

export function fromColumn(transformers: Transformers, raw: unknown): unknown {
  return [transformers].flat().reduceRight((part, each): unknown => each.from(part), raw);
}
