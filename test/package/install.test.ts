import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { startRedis } from '../redis/server';
import { root, scratchFolder } from '../support/child';
import { EXPECTED, pack, projectWith, succeed, tool } from './project';

jest.setTimeout(600_000);
const folder = scratchFolder();
let packed;

beforeAll(async () => void (packed = await pack(folder)));

test('the tarball holds the build, its source, the manual and its examples, and one declaration file an entry', () => {
  expect(
    packed.files.filter((file) => !/^dist\/(cjs|esm)\/.*\.js(\.map)?$|^src\/.*\.ts$/.test(file)).sort(),
  ).toEqual(
    [
      'LICENSE',
      'README.md',
      ...readdirSync(join(root, 'docs'))
        .filter((name) => /\.(md|svg)$/.test(name))
        .map((name) => `docs/${name}`),
      ...readdirSync(join(root, 'docs/examples')).map((name) => `docs/examples/${name}`),
      ...['debug', 'index', 'redis'].flatMap((name) =>
        ['d.mts', 'd.ts', 'mjs'].map((end) => `dist/${name}.${end}`),
      ),
      'dist/esm/package.json',
      'package.json',
    ].sort(),
  );
});

test('publint and are-the-types-wrong pass', async () => {
  expect(await succeed(root, tool('publint'), 'run', packed.tarball, '--strict')).not.toMatch(
    /Errors|Warnings/,
  );
  expect(await succeed(root, tool('attw'), packed.tarball)).toMatch(/No problems found/);
});

test('the first example of the README runs in a new project, saved and run as the README says', async () => {
  const readme = readFileSync(join(root, 'README.md'), 'utf8');
  const [, file, command, code] = /Save this as `(.*?)`, and run `node (.*?)`[^]*?^```js\n([^]*?)^```/m.exec(
    readme,
  );
  const project = join(folder, 'first-example');
  mkdirSync(project);
  await succeed(project, 'npm', 'init', '-y');
  await succeed(project, 'bash', join(root, '.ci/npm-retry'), 'install', packed.tarball);
  writeFileSync(join(project, file), code);
  expect(await succeed(project, process.execPath, command)).toBe(/console\.log.*\/\/ (.*)/.exec(code)[1]);
});

describe.each(['npm pack', 'a git URL'])('installed from %s', (source) => {
  let project;
  beforeAll(async () => {
    // The git URL installs the last commit, not the working tree.
    const specifier = source === 'npm pack' ? packed.tarball : `git+${pathToFileURL(root)}`;
    project = await projectWith(join(folder, source.replaceAll(' ', '-')), specifier);
  });

  test('it brings async-mutex alone, and runs by import and by require with the same classes', async () => {
    expect(readdirSync(join(project, 'node_modules')).filter((name) => name[0] !== '.')).toEqual([
      'async-mutex',
      'synclinked',
      'tslib',
    ]);
    for (const file of ['imported.mjs', 'required.cjs'])
      expect(await succeed(project, process.execPath, file)).toBe(EXPECTED);
  });

  test('the main entry loads at most 20 files', async () => {
    const program = `import('synclinked').then(() => console.log(Object.keys(require.cache).length))`;
    const commonJsFiles = Number(await succeed(project, process.execPath, '-e', program));
    expect(commonJsFiles).toBeGreaterThan(0);
    expect(commonJsFiles + 1).toBeLessThanOrEqual(20); // index.mjs is not in that cache.
  });

  test('a stack trace leads to the line of the TypeScript source', async () => {
    const program = `try { new (require('synclinked').TaskQueue)(1) } catch (error) { console.log(error.stack) }`;
    const stack = await succeed(project, process.execPath, '--enable-source-maps', '-e', program);
    const [, file, line] = /new TaskQueue \((.*):(\d+):\d+\)/.exec(stack);
    expect(file).toMatch(/node_modules\/synclinked\/src\/tasks\/task-queue\.ts$/);
    expect(readFileSync(file, 'utf8').split('\n')[line - 1]).toContain('checkPlan(handler');
  });

  test('every source that a source map names is installed', () => {
    const dist = join(project, 'node_modules/synclinked/dist');
    const maps = readdirSync(dist, { recursive: true })
      .filter((name) => /(?<!-stub)\.js$/.test(name))
      .map((name) => join(dist, `${name}.map`));
    const sources = maps.flatMap((map) =>
      JSON.parse(readFileSync(map, 'utf8')).sources.map((source) => join(map, '..', source)),
    );
    expect(sources.length).toBeGreaterThan(200);
    expect(sources.filter((source) => !source.endsWith('.ts') || !existsSync(source))).toEqual([]);
  });

  test('it runs under a default jest set-up', async () => {
    expect(JSON.parse(await succeed(project, tool('jest'), '--json')).numPassedTests).toBe(1);
  });

  test.each([
    ['nodenext', 'nodenext'],
    ['preserve', 'bundler'],
  ])(
    'it type-checks with module %s and resolution %s, without skipLibCheck or @types/node',
    async (module, resolution) => {
      const flags = [
        '--noEmit',
        '--strict',
        '--target',
        'es2022',
        '--module',
        module,
        '--moduleResolution',
        resolution,
      ];
      expect(await succeed(project, tool('tsc'), ...flags, 'types.mts', 'types.cts')).toBe('');
    },
  );

  test.each(['0.1.0', '0.2.0', '0.3.0', '0.3.0-more', '0.4.0'])(
    'the frozen program of release %s compiles and runs',
    async (release) => {
      const flags = ['--strict', '--target', 'es2022', '--module', 'nodenext'];
      await succeed(project, tool('tsc'), ...flags, `released-${release}.mts`);
      const server = await startRedis();
      const args = ['run-released.mjs', release, require.resolve('redis'), server.url];
      expect(await succeed(project, process.execPath, ...args).finally(server.stop)).toBe(
        'every part passed',
      );
    },
  );

  test('its declarations name nothing internal', () => {
    const text = ['index', 'redis', 'debug']
      .map((name) => readFileSync(join(project, `node_modules/synclinked/dist/${name}.d.ts`), 'utf8'))
      .join('');
    expect(
      text.match(
        /(class|interface) (Gate|Guard|Waiter|Line|Dispatcher|\w*Chain|\w*Store|Session|ScriptRunner)\b|@internal/g,
      ),
    ).toBeNull();
  });
});
