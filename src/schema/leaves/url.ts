import { type LeafType, MISMATCH } from '../types';

const decode = (json: unknown): unknown =>
  typeof json === 'string' && URL.canParse(json) ? new URL(json) : MISMATCH;

export const URL_LEAF: LeafType = {
  shape: 'leaf',
  name: 'URL',
  expected: 'an absolute URL',
  scalar: 'string',
  jsonSchema: { type: 'string' },
  is: (value) => value instanceof URL,
  encode: (value) => (value instanceof URL ? value.href : MISMATCH),
  decode,
  copy: (url: URL) => new URL(url.href),
  convertsFrom: ['String'],
  convert: decode,
};
