import assert from 'node:assert/strict';
import { test } from 'node:test';
import * as library from 'synclinked';
import tour from '../tour.cjs';

test('with mock timers', async (t) => {
  t.mock.timers.enable({ apis: ['setTimeout', 'Date'] });
  t.mock.method(performance, 'now', () => Date.now());
  async function advance(ms) {
    for (let i = 0; i < ms; i++) t.mock.timers.tick(await new Promise((resume) => setImmediate(resume, 1)));
  }
  assert.equal(await tour(library, { advance, later: setImmediate }), 'toured');
});
