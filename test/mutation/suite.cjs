// The tests that mutants have to survive, as one file: jest then loads the library once for each mutant, and not once
// for each test file.
const { readdirSync } = require('node:fs');
const { join } = require('node:path');
const { explore, FAMILIES } = require('../explorer/explore');

const FOLDERS = ['wait', 'lock', 'work', 'tasks', 'queue', 'concurrent', 'iter', 'debug'];
const files = FOLDERS.flatMap((folder) =>
  readdirSync(join(__dirname, '..', folder)).map((name) => `${folder}/${name}`),
);

for (const file of [...files, 'collections/base/text.test.ts', 'collections/base/interop.test.ts'])
  if (file.endsWith('.test.ts')) describe(file, () => void require(`../${file}`));

// Mutants exist only in this process, so the explorer runs here, on a few of its schedules.
describe.each(FAMILIES)('the explorer, family %s', (family) => {
  test.each([1, 2, 3, 4, 5, 6])('seed %i', (seed) => explore({ family, seed, numRuns: 25, shrink: false }));
});
