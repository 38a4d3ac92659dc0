import assert from 'node:assert/strict';
import { storeOf } from './internals';

/** Checks every link of a list or stack against the nodes that it should hold, in order. */
export function checkLinks(list, nodes, { doubly }) {
  assert.equal(list.size, nodes.length);
  assert.equal(list.isEmpty, nodes.length === 0);
  const { head, tail } = storeOf(list);
  assert.equal(head, nodes[0]);
  assert.equal(tail, nodes.at(-1));
  nodes.forEach((node, index) => {
    assert.equal(node.isAttached, true);
    assert.equal(node.next, nodes[index + 1]);
    if (doubly) assert.equal(node.prev, nodes[index - 1]);
  });
}

export function checkDetached(node) {
  assert.deepEqual([node.isAttached, node.next, node.prev], [false, undefined, undefined]);
}

/** Compares by identity, since jest's `toEqual` is too slow for a check after each of many steps. */
export function assertSame(actual, expected) {
  const same = actual.length === expected.length && actual.every((each, i) => Object.is(each, expected[i]));
  if (!same) assert.fail(`expected [${expected}] but found [${actual}]`);
}
