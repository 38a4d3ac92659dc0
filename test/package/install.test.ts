import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { startRedis } from '../redis/server';
import { root, scratchFolder } from '../support/child';
import { EXPECTED, pack, projectWith, succeed, tool } from './project';

jest.setTimeout(600_000);
const folder = scratchFolder();
let packed;

beforeAll(async () => void (packed = await pack(folder)));

test('the tarball holds the build, the manual and its examples, and one declaration file an entry', () => {
  expect(packed.files.filter((file) => !/^dist\/(cjs|esm)\/.*\.js$/.test(file)).sort()).toEqual(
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

  test.each(['0.1.0', '0.2.0', '0.3.0'])(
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
