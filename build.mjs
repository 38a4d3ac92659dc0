// Builds dist/: CommonJS for Node, ES modules for bundlers and browsers, and one declaration file an entry.
// With --update-api it rewrites the API reports; with --check-api it fails if they are out of date.
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import { execFileSync } from 'node:child_process';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, resolve } from 'node:path';

const require = createRequire(import.meta.url);
const entries = { index: 'index', redis: 'redis/index', debug: 'debug/index' };
const updateApi = process.argv.includes('--update-api');
const checkApi = process.argv.includes('--check-api');
const scratch = resolve('dist/scratch');

function tsc(...flags) {
  const args = [require.resolve('typescript/bin/tsc'), '--rootDir', 'src', ...flags];
  execFileSync(process.execPath, args, { stdio: 'inherit' });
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
tsc('--outDir', 'dist/cjs', '--declaration', '--declarationDir', scratch);
tsc('--outDir', 'dist/esm', '--module', 'es2022', '--moduleResolution', 'bundler', '--noCheck');
writeFileSync('dist/esm/package.json', '{ "type": "module", "sideEffects": false }\n');

for (const [name, file] of Object.entries(entries)) {
  rollUpTypes(name, file);
  // On Node, `import` goes through the CommonJS build, so that both ways give the same classes.
  const names = Object.keys(require(`./dist/cjs/${file}.js`)).join(', ');
  writeFileSync(
    `dist/${name}.mjs`,
    `import cjs from './cjs/${file}.js';\nexport const { ${names} } = cjs;\n`,
  );
  writeFileSync(`dist/${name}.d.mts`, `export * from './${name}.js';\n`);
}
rmSync(scratch, { recursive: true });
