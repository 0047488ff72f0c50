// TEST_BUILT=1 runs the suite on dist/ instead of src/.
const entry = (name) => (process.env.TEST_BUILT ? `<rootDir>/dist/${name}.js` : `<rootDir>/src/${name}.ts`);

function project(displayName, testMatch, { typeorm = 'typeorm', useDefineForClassFields = true } = {}) {
  const tsconfig = {
    target: 'ES2022',
    module: 'CommonJS',
    isolatedModules: true,
    experimentalDecorators: true,
    emitDecoratorMetadata: true,
    esModuleInterop: true,
    useDefineForClassFields,
  };
  return {
    displayName,
    testMatch: testMatch.map((pattern) => `<rootDir>/${pattern}.test.ts`),
    // A build has no single modules to look into.
    testPathIgnorePatterns: process.env.TEST_BUILT ? ['/(seam|internals).test.ts'] : [],
    globals: { TYPEORM_PACKAGE: typeorm },
    // Looking up a global in jest's sandbox is slow, and walks over documents do it for every value.
    sandboxInjectedGlobals: ['Array', 'JSON', 'Map', 'Math', 'Number', 'Object', 'Reflect', 'Set', 'String'],
    setupFilesAfterEnv: ['<rootDir>/test/support/setup.ts'],
    transform: { '\\.ts$': ['ts-jest', { tsconfig }] },
    moduleNameMapper: {
      '^typeorm-rich-json$': entry('index'),
      '^typeorm-rich-json/core$': entry('core'),
      '^typeorm-rich-json/zod$': entry('zod'),
      '^#internal/(.*)$': entry('$1'),
      ...(typeorm === 'typeorm' ? {} : { '^typeorm(/.*)?$': `<rootDir>/node_modules/${typeorm}$1` }),
    },
  };
}

const withDatabases = ['test/orm/*', 'test/migrate/*'];
const aboutClassFields = ['test/orm/{entities,tracking}'];

module.exports = {
  maxWorkers: 2,
  // Each test file leaves some of its sandbox behind, which slows the files after it.
  workerIdleMemoryLimit: '600MB',
  globalSetup: '<rootDir>/test/support/server-versions.js',
  // A worker that has loaded TypeORM dozens of times can take longer than the default 500 ms to free its heap.
  workerGracefulExitTimeout: 10_000,
  projects: [
    project('core', ['test/core/*', 'test/examples/*']),
    project('1.x', withDatabases),
    {
      ...project('no code generation', [
        'test/core/{codec,copy,edits,guards,legacy,merge,patch}',
        'test/orm/{entities,tracking,updates}',
      ]),
      testEnvironment: '<rootDir>/test/support/no-code-generation.js',
    },
    project('0.3', withDatabases, { typeorm: 'typeorm-0.3', useDefineForClassFields: false }),
    project('0.3.20', ['test/orm/*'], { typeorm: 'typeorm-0.3.20' }),
    project('1.x, assigned fields', [...aboutClassFields, 'test/core/{codec,copy}'], {
      useDefineForClassFields: false,
    }),
    project('0.3, defined fields', aboutClassFields, { typeorm: 'typeorm-0.3' }),
  ],
};
