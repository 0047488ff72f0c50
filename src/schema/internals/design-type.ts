import 'reflect-metadata';
import type { Class } from '../../support/objects';

/** The type that `emitDecoratorMetadata` recorded, if the compiler emits any. */
export function designTypeOf(target: Class, property: string): unknown {
  return Reflect.getMetadata('design:type', target.prototype as object, property);
}
