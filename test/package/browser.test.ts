import { existsSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { buildSync } from 'esbuild';
import { chromium } from 'playwright-core';
import { root, scratchFolder } from '../support/child';
import { EXPECTED, pack, projectWith } from './project';

jest.setTimeout(600_000);
const folder = scratchFolder();
let project;

beforeAll(
  async () => void (project = await projectWith(join(folder, 'project'), (await pack(folder)).tarball)),
);

function bundled(contents) {
  const { outputFiles, metafile } = buildSync({
    stdin: { contents, resolveDir: project },
    bundle: true,
    minify: true,
    format: 'esm',
    write: false,
    metafile: true,
  });
  const inputs = Object.entries(Object.values(metafile.outputs)[0].inputs);
  return {
    code: outputFiles[0].text,
    modules: inputs.filter(([, input]) => input.bytesInOutput > 0).map(([path]) => path),
  };
}

function findChromium() {
  const paths = process.env.PATH.split(delimiter).flatMap((each) =>
    ['chromium', 'chromium-browser'].map((name) => join(each, name)),
  );
  const found = paths.find(existsSync);
  if (!found) throw new Error('This test needs chromium on PATH: apt-get install chromium.');
  return found;
}

test('the program runs in Chromium, where iterator helpers work on plain collections', async () => {
  const { code } = bundled(`
    import * as library from 'synclinked';
    import program from './program.cjs';
    const doubled = new library.LinkedList([1, 2]).values().map((n) => 2 * n).toArray();
    document.title = (await program(library)) + ' ' + doubled;`);
  const browser = await chromium.launch({
    executablePath: findChromium(),
    args: [
      '--disable-gpu',
      '--disable-quic',
      '--disable-background-networking',
      '--disable-component-update',
      '--disable-sync',
    ],
  });
  try {
    const page = await browser.newPage();
    await page.addScriptTag({ content: code, type: 'module' });
    await page.waitForFunction('document.title');
    expect(await page.title()).toBe(`${EXPECTED} 2,4`);
  } finally {
    await browser.close();
  }
});

test('importing only AsyncQueue leaves the other structures out', () => {
  const others =
    /skip-|heap\/heap|multiset|map|joint|key-|broadcast|ring\.|stack|intrusive|singly-|concurrent\/|iter\/|priority|select|redis|debug/;
  const named = (modules) =>
    modules.map((path) => path.replace(/.*dist\/esm\//, '')).filter((path) => others.test(path));
  expect(named(bundled("export * from 'synclinked';").modules).length).toBeGreaterThan(20);
  expect(named(bundled("export { AsyncQueue } from 'synclinked';").modules)).toEqual([]);
});

const kilobytesOf = (name) =>
  gzipSync(bundled(`export ${name === '*' ? name : `{ ${name} }`} from 'synclinked';`).code).length / 1000;

// The bounds guard against an accident, such as an import that pulls in another folder. Each leaves about 10%.
test.each([
  ['AsyncQueue', 34],
  ['SyncLinked', 23],
  ['ConcurrentMap', 19],
  ['TaskQueue', 12],
  ['LinkedList', 11],
  ['Guarded', 9.5],
  ['*', 58],
])('%s stays under %d kB gzipped, and within 1 kB of the size in docs/performance.md', (name, bound) => {
  const stated = readFileSync(join(root, 'docs/performance.md'), 'utf8').match(
    `\\| ${name === '*' ? 'Everything' : `\`${name}\``} +\\| (\\d+) kB`,
  );
  const size = kilobytesOf(name);
  expect(size).toBeLessThan(bound);
  expect(Math.abs(size - Number(stated?.[1]))).toBeLessThan(1);
});
