import { memoize } from '../../support/collections';
import { misuse } from '../../support/errors';
import type { Dictionary } from '../../support/objects';
import type { Assumptions } from '../types';
import { isTimeZone } from './time-zone';

/** Every assumption but `timeZone`, with its values. */
export const CHOICES: Partial<Record<string, string[]>> = {
  epoch: ['s', 'ms'],
  dateOrder: ['dmy', 'mdy'],
  nonFinite: ['null'],
  keys: ['any-case'],
};

/** A misspelt assumption would otherwise be taken for another, or for none. */
export const checkAssumptions = memoize((assume: Assumptions): Assumptions => {
  for (const [name, value] of Object.entries(assume as Dictionary)) {
    const choices = Object.hasOwn(CHOICES, name) ? CHOICES[name] : undefined;
    if (
      value === undefined ||
      (typeof value === 'string' && (name === 'timeZone' ? isTimeZone(value) : choices?.includes(value)))
    ) {
      continue;
    }
    const wanted =
      choices?.map((choice) => `'${choice}'`).join(' or ') ?? `an IANA zone such as 'Europe/Paris'`;
    throw misuse(
      'option',
      choices || name === 'timeZone' ? `assume.${name} must be ${wanted}` : `assume has no "${name}"`,
    );
  }
  return assume;
});
