import { once } from '../../support/collections';
import { requireInternals } from '../../support/internals';
import { querySeam } from '../connection/transactions';
import { columnSeam } from './column-access';
import { criteriaSeam, findSeam, predicateSeam } from './conditions';
import { driverSeam } from './driver';
import { hydrationSeam, selectionSeam } from './hydration';
import { metadataSeam, returningSeam } from './metadata';
import { savingSeam } from './saving';
import { insertSeam, updateSeam, upsertSeam } from './statements';
import { comparisonSeam, subjectSeam } from './subjects';
import { reloadSeam, transferSeam } from './transfer';
import { applySeam } from './wrap';

/** Every method of TypeORM that is wrapped. */
export const SEAMS = [
  metadataSeam,
  columnSeam,
  returningSeam,
  driverSeam,
  querySeam,
  selectionSeam,
  hydrationSeam,
  transferSeam,
  reloadSeam,
  subjectSeam,
  comparisonSeam,
  savingSeam,
  insertSeam,
  updateSeam,
  upsertSeam,
  findSeam,
  predicateSeam,
  criteriaSeam,
];

/** Wraps TypeORM when the first JSON column is declared. All seams are checked before any is applied. */
export const installSeams = once(() => {
  for (const { locate, ...internals } of SEAMS) if (locate) requireInternals({ ...internals, locate });
  for (const each of SEAMS) if (!each.isPerInstance) applySeam(each);
});
