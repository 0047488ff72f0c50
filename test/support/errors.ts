import { JsonError } from 'typeorm-rich-json/core';

function asOurs(error) {
  if (error instanceof JsonError) return error;
  throw error;
}

export function errorOf(work) {
  try {
    work();
  } catch (error) {
    return asOurs(error);
  }
  throw new Error('expected a JsonError, but nothing was thrown');
}

export function rejectionOf(promise) {
  return promise.then(
    () => Promise.reject(new Error('expected a JsonError, but the promise resolved')),
    asOurs,
  );
}

/** Each issue as "code at path". */
export const placesIn = (issues) => issues.map(({ code, path }) => (path ? `${code} at ${path}` : code));
export const issuesOf = (work) => placesIn(errorOf(work).issues);
export const rejectedIssuesOf = async (promise) => placesIn((await rejectionOf(promise)).issues);
