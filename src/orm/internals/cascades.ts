import type { Dictionary } from '../../support/objects';
import { bindingsOf } from '../metadata/binding';
import { trackedOn } from '../tracking/properties';
import type { Subject } from './subjects';
import { seam } from './wrap';

interface CascadeBuilder {
  allSubjects: Subject[];
  findByPersistEntityLike(target: unknown, entity: Dictionary): Subject | undefined;
}

/** A cascade saves only the first instance that it meets of a row. Another one with changed documents is saved too. */
export const cascadeSeam = seam<CascadeBuilder>('CascadesSubjectBuilder', {
  findByPersistEntityLike(original, target, entity) {
    const found = original(target, entity);
    if (!found || found.entity === entity) return found;
    const hasChanges = bindingsOf(found.metadata).some((binding) => {
      const tracked = trackedOn(binding.holderOf(entity), binding.property);
      return tracked?.baseline !== undefined && tracked.isDirty();
    });
    return hasChanges ? this.allSubjects.find((subject) => subject.entity === entity) : found;
  },
});
