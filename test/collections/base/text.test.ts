import { inspect } from 'node:util';
import * as library from '../../../src';
import { range } from '../../support/random';

const { AsyncQueue, Guarded, LinkedList, SinglyLinkedList, SyncLinked } = library;
const classes = Object.values(library).filter((each) => 'fromJSON' in each && each !== library.ConcurrentMap);

test('eleven classes read JSON', () => expect(classes).toHaveLength(11));

describe.each(classes)('%p', (Class) => {
  test.each(['[]', '["a"]', '[1,2,2]'])('round-trips %s', (text) => {
    expect(JSON.stringify(Class.fromJSON(text))).toBe(text);
  });

  test('reads text that begins with a byte-order mark', () => {
    expect(Class.fromJSON('\uFEFF[1]').toJSON()).toEqual([1]);
  });

  test('refuses JSON that is no array, and says what it found', () => {
    expect(() => Class.fromJSON('{"a":1}')).toThrow(
      new TypeError('The JSON given to fromJSON() must be an array, but found an object.'),
    );
    expect(() => Class.fromJSON('null')).toThrow(/found null/);
    expect(() => Class.fromJSON([1])).toThrow(/must be JSON text, but found an array/);
    expect(() => Class.fromJSON('[1,')).toThrow(/JSON/);
  });

  test('prints its values and no internals, and cuts a long one short', () => {
    const short = Class.fromJSON('[1,2]');
    expect(inspect(short)).toEqual(`${Class.name}(2) [ 1, 2 ]`);
    expect(String(short)).toBe('[1, 2]');
    expect(Object.keys(short)).toEqual(['[[contents]]']);
    expect(inspect(new Class())).toBe(`${Class.name}(0) []`);
    expect(inspect({ short }, { depth: 0 })).toBe(`{ short: [${Class.name}(2)] }`);
    expect(inspect(Class.fromJSON(JSON.stringify(range(5000))))).toMatch(/99,\s+\.\.\. 4900 more items\n]$/);
  });
});

test('a collection that contains itself prints in finite space', () => {
  const list = new LinkedList([Object.create(null), Symbol('s'), null]);
  list.pushBack(list);
  expect(String(list)).toBe('[[object Object], Symbol(s), null, [Circular]]');
  expect(inspect(list, { depth: null, maxArrayLength: null })).toContain('[Circular]');
});

test.each([LinkedList, SinglyLinkedList])('a node of a %p prints as its value', (List) => {
  const node = new List([new Date(0), 2]).front();
  expect(JSON.stringify([node, node.next])).toBe('["1970-01-01T00:00:00.000Z",2]');
  expect(inspect(node.next)).toBe('ListNode { value: 2 }');
  expect(String(node.next)).toBe('2');
});

test('queues, Guarded and expired views print too', async () => {
  const queue = new AsyncQueue();
  await queue.put(1);
  expect(inspect(queue)).toBe('AsyncQueue(1) [ 1 ]');
  expect(String(queue)).toBe('[1]');
  expect(JSON.stringify(queue)).toBe('[1]');
  await queue.close();
  expect(inspect(queue)).toBe('AsyncQueue(1) [ 1 ] closed');
  expect(JSON.stringify([new Guarded(new LinkedList([1])), new Guarded({ a: 1 })])).toBe('[[1],{"a":1}]');
  expect(inspect(new Guarded([1]))).toBe('Guarded([ 1 ])');
  expect(inspect(new Guarded([1]), { depth: null })).toBe('Guarded([ 1 ])');
  expect(inspect([new Guarded(1)], { depth: 0 })).toBe('[ [Guarded] ]');
  expect(inspect(await new SyncLinked().withLock((view) => view))).toBe('LinkedList <expired view>');
});
