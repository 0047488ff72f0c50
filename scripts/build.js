// Builds a fresh dist/. The modules are joined into a few files, since loading each on its own slows start-up.
const { execFileSync } = require('node:child_process');
const { chmodSync, rmSync } = require('node:fs');
const { dirname, isAbsolute, join } = require('node:path');
const { rollup } = require('rollup');
const ts = require('typescript');

process.chdir(`${__dirname}/..`);

const ENTRIES = ['index', 'core', 'zod', 'cli/bin'];
const compilerOptions = {
  target: 'ES2022',
  module: 'ESNext',
  useDefineForClassFields: false,
  removeComments: true,
};

const typescript = {
  name: 'typescript',
  resolveId: (path, importer) => importer && `${join(dirname(importer), path)}.ts`,
  transform: (source, fileName) => ts.transpileModule(source, { fileName, compilerOptions }).outputText,
};

// One character outside ASCII makes Node decode a whole file into two-byte text, which is slower to load.
const asciiOnly = {
  name: 'ascii-only',
  renderChunk: (code) =>
    code.replace(
      /[\x80-\uffff]/g,
      (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
    ),
};

async function build() {
  rmSync('dist', { recursive: true, force: true });
  const tsc = [require.resolve('typescript/bin/tsc'), '-p', 'tsconfig.build.json', '--emitDeclarationOnly'];
  execFileSync(process.execPath, tsc, { stdio: 'inherit' });

  const bundle = await rollup({
    input: Object.fromEntries(ENTRIES.map((name) => [name, `src/${name}.ts`])),
    external: (path, importer) => importer !== undefined && !path.startsWith('.') && !isAbsolute(path),
    plugins: [typescript, asciiOnly],
  });
  await bundle.write({
    dir: 'dist',
    format: 'cjs',
    esModule: true,
    generatedCode: { constBindings: true },
    chunkFileNames: 'shared/[name].js',
    hoistTransitiveImports: false,
  });
  chmodSync('dist/cli/bin.js', 0o755);
}

void build();
