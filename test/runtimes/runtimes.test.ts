import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { pack, succeed } from '../package/project';
import { root, scratchFolder } from '../support/child';

jest.setTimeout(300_000);
const folder = scratchFolder();
const here = (command, ...args) => succeed(__dirname, command, ...args);
const node = (...args) => here(process.execPath, ...args);
const tool = (name) => join(__dirname, 'node_modules/.bin', name);

function bundle(name, options) {
  const outfile = join(folder, name);
  buildSync({ entryPoints: [join(__dirname, 'hosts/worker.mjs')], bundle: true, outfile, ...options });
  return outfile;
}

beforeAll(async () =>
  here('bash', join(root, '.ci/npm-retry'), 'install', '--no-save', (await pack(folder)).tarball),
);

test.each(['', 'zone.js', 'bluebird', 'abort-controller'])('the tour runs on Node with %p', async (setUp) =>
  expect(await node('hosts/node.cjs', setUp)).toBe('toured'),
);

test('the tour runs under jest with jsdom', async () => {
  const config = JSON.stringify({
    testEnvironment: 'jsdom',
    testRegex: 'jsdom.spec.cjs',
    transform: {},
    testTimeout: 60_000,
  });
  expect(JSON.parse(await here(tool('jest'), '--json', '--config', config)).numPassedTests).toBe(3);
});

test('the tour runs under vitest', async () => {
  const output = await here(tool('vitest'), 'run', 'vitest.spec', '--reporter=json', '--testTimeout=60000');
  expect(JSON.parse(output).numPassedTests).toBe(2);
});

test('the tour runs under node:test, with the lines that the manual has for its mock timers', async () => {
  const lines = readFileSync(join(__dirname, 'hosts/node-test.mjs'), 'utf8').match(
    /t\.mock\.(timers\.enable|method).*/g,
  );
  expect(readFileSync(join(root, 'docs/testing.md'), 'utf8')).toContain(lines.join('\n'));
  expect(await node('--test', '--test-reporter=tap', 'hosts/node-test.mjs')).toMatch(/^# pass 1$/m);
});

test("the tour runs in the edge runtime's VM", async () =>
  expect(await node('hosts/edge.cjs', bundle('edge.js', { globalName: 'worker' }))).toBe('toured'));

test('the tour runs on workerd', async () => {
  bundle('worker.mjs', { format: 'esm' });
  const { compatibilityDate } = JSON.parse(await node('-p', "JSON.stringify(require('workerd'))"));
  writeFileSync(
    join(folder, 'config.capnp'),
    `using Workerd = import "/workerd/workerd.capnp";
    const config :Workerd.Config = (services = [(name = "tour", worker = (
      modules = [(name = "worker", esModule = embed "worker.mjs")], compatibilityDate = "${compatibilityDate}"))]);`,
  );
  // It fails unless a test has run and passed.
  await expect(here(tool('workerd'), 'test', join(folder, 'config.capnp'))).resolves.toBeDefined();
});

test('a job whose axios request is aborted goes back to the queue', async () =>
  expect(await node('hosts/axios.mjs')).toBe('AbortError 0 1'));
