import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import * as library from 'synclinked';
import * as debug from 'synclinked/debug';
import * as redis from 'synclinked/redis';
import program from './program.cjs';

const require = createRequire(import.meta.url);
for (const [name, imported] of Object.entries({
  synclinked: library,
  'synclinked/debug': debug,
  'synclinked/redis': redis,
})) {
  assert.deepEqual({ ...imported }, { ...require(name) });
  for (const [exported, value] of Object.entries(imported))
    if (typeof value === 'function') assert.equal(value.name, exported);
}
assert.ok(new redis.LeaseLostError('lost') instanceof library.SyncLinkedError);
assert.throws(() => require('synclinked/dist/cjs/shared.js'), { code: 'ERR_PACKAGE_PATH_NOT_EXPORTED' });
console.log(await program(library));
