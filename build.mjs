// Builds dist/: ES modules for bundlers and browsers, a few CommonJS chunks for Node, and one declaration file an entry.
// With --update-api it rewrites the API reports; with --check-api it fails if they are out of date.
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, resolve } from 'node:path';
import { rollup } from 'rollup';

const require = createRequire(import.meta.url);
const entries = { index: 'index', redis: 'redis/index', debug: 'debug/index' };
const updateApi = process.argv.includes('--update-api');
const checkApi = process.argv.includes('--check-api');
const scratch = resolve('dist/scratch');

function tsc(...flags) {
  const common = ['--rootDir', 'src', '--module', 'es2022', '--moduleResolution', 'bundler', '--sourceMap'];
  execFileSync(process.execPath, [require.resolve('typescript/bin/tsc'), ...common, ...flags], {
    stdio: 'inherit',
  });
}

/** Node pays for each file that it loads. What the entries have in common goes into shared chunks, so each class exists once. */
async function rollUpCode() {
  const load = (id) => ({ code: readFileSync(id, 'utf8'), map: readFileSync(`${id}.map`, 'utf8') });
  const bundle = await rollup({
    input: Object.fromEntries(Object.entries(entries).map(([name, file]) => [name, `${scratch}/${file}.js`])),
    external: [/^node:/, 'async-mutex'],
    plugins: [{ name: 'source-maps', load }],
    treeshake: false,
    onwarn(warning) {
      throw new Error(warning.message);
    },
  });
  await bundle.write({
    dir: 'dist/cjs',
    format: 'cjs',
    esModule: true,
    chunkFileNames: 'shared.js', // Rollup numbers them.
    generatedCode: { constBindings: true },
    sourcemap: true,
    sourcemapExcludeSources: true, // The package has src/.
  });
}

/**
 * On Node, `import` goes through the CommonJS build, so that both ways give the same classes. Node scans a CommonJS
 * file for exports before it imports that file, so the import is of a one-line stub.
 */
function writeImportEntry(name) {
  const names = Object.keys(require(`./dist/cjs/${name}.js`)).join(', ');
  writeFileSync(`dist/cjs/${name}-stub.js`, `exports.entry = require('./${name}.js');\n`);
  writeFileSync(
    `dist/${name}.mjs`,
    `import stub from './cjs/${name}-stub.js';\nexport const { ${names} } = stub.entry;\n`,
  );
  writeFileSync(`dist/${name}.d.mts`, `export * from './${name}.js';\n`);
}

/** Rolls an entry's declarations into one file, which leaves out every internal module. */
function rollUpTypes(name, file) {
  const config = ExtractorConfig.prepare({
    packageJsonFullPath: resolve('package.json'),
    configObject: {
      projectFolder: resolve('.'),
      mainEntryPointFilePath: `${scratch}/${file}.d.ts`,
      newlineKind: 'lf',
      compiler: {
        overrideTsconfig: {
          compilerOptions: {
            strict: true,
            module: 'node16',
            target: 'es2022',
            lib: ['es2022'],
            types: ['node'],
          },
        },
      },
      dtsRollup: { enabled: true, untrimmedFilePath: resolve(`dist/${name}.d.ts`) },
      apiReport: {
        enabled: updateApi || checkApi,
        reportFileName: name,
        reportFolder: resolve('test/package/api'),
        reportTempFolder: scratch,
        includeForgottenExports: true,
      },
      messages: { compilerMessageReporting: { default: { logLevel: 'error' } } },
    },
  });
  const typescriptCompilerFolder = dirname(require.resolve('typescript/package.json'));
  const messageCallback = (message) => void (message.handled = message.logLevel === 'info');
  if (
    Extractor.invoke(config, { localBuild: !checkApi, typescriptCompilerFolder, messageCallback }).succeeded
  )
    return;
  throw new Error(
    `The declarations of ${name} failed. If its API changed on purpose, run npm run api:update.`,
  );
}

rmSync('dist', { recursive: true, force: true });
mkdirSync('test/package/api', { recursive: true });
tsc('--outDir', 'dist/esm', '--declaration', '--declarationDir', scratch);
writeFileSync('dist/esm/package.json', '{ "type": "module", "sideEffects": false }\n');
tsc('--outDir', scratch, '--removeComments', '--noCheck');
await rollUpCode();
for (const [name, file] of Object.entries(entries)) {
  rollUpTypes(name, file);
  writeImportEntry(name);
}
rmSync(scratch, { recursive: true });
