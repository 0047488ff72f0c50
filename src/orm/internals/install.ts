import { once } from '../../support/collections';
import { criteriaSeam, findSeam, predicateSeam } from './conditions';
import { hydrationSeam, selectionSeam } from './hydration';
import { metadataSeam } from './metadata';
import { savingSeam } from './saving';
import { insertSeam, updateSeam, upsertSeam } from './statements';
import { comparisonSeam, subjectSeam } from './subjects';
import { reloadSeam, transferSeam } from './transfer';

const SEAMS = [
  metadataSeam,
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

/** Wraps TypeORM when the first JSON column is declared. All seams are checked before any is made. */
export const installSeam = once(() => {
  for (const make of SEAMS.map((prepare) => prepare())) make();
});
