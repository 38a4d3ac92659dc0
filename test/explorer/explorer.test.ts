// The explorer runs in processes of its own, where it is several times as fast as inside jest's sandbox.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { root, run, scratchFolder } from '../support/child';
import { sized } from '../support/scale';
import { variants } from './variants';

const folder = scratchFolder();
let programs = 0;

/** Has the bundle get a file of `src` with one replacement. */
function patch(file, text, replacement) {
  const path = join(root, 'src', `${file}.ts`);
  const source = readFileSync(path, 'utf8');
  expect(source).toContain(text);
  const contents = source.replace(text, () => replacement);
  const load = (args) => (args.path === path ? { contents, loader: 'ts' } : undefined);
  return { name: 'patch', setup: (bundler) => bundler.onLoad({ filter: /src/ }, load) };
}

/** Resolves with the explorer's report of a failure, or with '' if there is none. */
async function explore(options, ...plugins) {
  const outfile = join(folder, `${++programs}.cjs`);
  const contents = `import { explore } from './explore';
    explore(${JSON.stringify(options)}).catch((error) => console.log(error.message));`;
  await build({
    stdin: { contents, resolveDir: __dirname },
    outfile,
    plugins,
    bundle: true,
    platform: 'node',
    logLevel: 'error',
  });
  const { code, stdout, stderr } = await run(process.execPath, [outfile]);
  return code === 0 ? stdout : `${stdout}${stderr}`;
}

test.each([
  ['calls', sized(6000, 2000)],
  ['progress', sized(1500, 500)],
  ['loops', sized(3000, 1000)],
  ['flows', sized(3000, 1000)],
  ['batches', sized(3000, 1000)],
  ['tasks', sized(3000, 1000)],
  ['broadcasts', sized(3000, 1000)],
])('the family %s keeps every rule in %i schedules', async (family, numRuns) => {
  expect(await explore({ family, seed: 1, numRuns })).toBe('');
});

describe.each(Object.keys(variants))('the family %s', (family) => {
  test.each(variants[family])(
    'catches a variant that %s',
    async (...[, file, text, replacement, problem]) => {
      const options = { family, seed: 1, numRuns: 20_000, shrink: false };
      expect(await explore(options, patch(file, text, replacement))).toMatch(problem);
    },
  );
});

test('a listener that is left behind is caught, and the report has the seed and a shrunk case', async () => {
  const leak = patch('wait/abort-watch', "this.signal.removeEventListener('abort', this.#listener);", '');
  expect(await explore({ family: 'calls', seed: 7, numRuns: 1000 }, leak)).toMatch(
    /seed: 7,[^]*Shrunk [1-9]\d* time[^]*Left over/,
  );
});
