import 'reflect-metadata';
import fc from 'fast-check';

jest.setTimeout(120_000);

// TEST_SEED and TEST_RUNS let a longer search use the same properties.
fc.configureGlobal({
  seed: Number(process.env.TEST_SEED ?? 20_261),
  numRuns: Number(process.env.TEST_RUNS ?? 200),
});
