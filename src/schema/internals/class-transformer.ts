import 'reflect-metadata';
import { once } from '../../support/collections';
import type { Class } from '../../support/objects';

/** What class-transformer's `@Type` records. */
export interface TransformerType {
  typeFunction?: () => unknown;
  options?: { discriminator?: { property: string; subTypes: { name: string; value: Class }[] } };
}

interface TransformerStorage {
  _typeMetadatas?: Map<Class, Map<string, TransformerType>>;
}

/** class-transformer is optional, and exports its storage from no entry point. */
const transformerStorage = once((): TransformerStorage | undefined => {
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports
    return (require('class-transformer/cjs/storage') as { defaultMetadataStorage: TransformerStorage })
      .defaultMetadataStorage;
  } catch {
    return undefined;
  }
});

/** The `@Type` decorators on a class itself. */
export function transformerTypesOf(target: Class): Map<string, TransformerType> {
  return transformerStorage()?._typeMetadatas?.get(target) ?? new Map<string, TransformerType>();
}

/** The type that `emitDecoratorMetadata` recorded, if the compiler emits any. */
export function designTypeOf(target: Class, property: string): unknown {
  return Reflect.getMetadata('design:type', target.prototype as object, property);
}
