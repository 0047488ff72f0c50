import { once } from '../../support/collections';
import { type Internals, requireInternals } from '../../support/internals';
import type { Class, Dictionary } from '../../support/objects';

/** What class-transformer's `@Type` records. */
export interface TransformerType {
  typeFunction?: () => unknown;
  options?: { discriminator?: { property: string; subTypes: { name: string; value: Class }[] } };
}

interface TransformerStorage {
  _typeMetadatas: Map<Class, Map<string, TransformerType>>;
}

export const TRANSFORMER_INTERNALS: Internals = {
  library: 'class-transformer',
  supported: '0.5',
  owner: 'MetadataStorage',
  members: ['_typeMetadatas'],
  locate: () => (require('class-transformer/cjs/storage') as Dictionary).defaultMetadataStorage,
};

/** class-transformer is optional. If it is installed but unreadable, its `@Type`s must not be quietly ignored. */
const storage = once((): TransformerStorage | undefined => {
  try {
    require.resolve('class-transformer');
  } catch {
    return undefined;
  }
  return requireInternals(TRANSFORMER_INTERNALS);
});

/** The `@Type` decorators on a class itself. */
export function transformerTypesOf(target: Class): Map<string, TransformerType> {
  return storage()?._typeMetadatas.get(target) ?? new Map<string, TransformerType>();
}
