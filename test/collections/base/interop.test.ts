import assert from 'node:assert';
import { inspect } from 'node:util';
import { isProxy, reactive } from '@vue/reactivity';
import chai from 'chai';
import lodash from 'lodash';
import * as library from '../../../src';
import { holdLock } from '../../support/async';
import { Boom } from '../../support/random';

const { AsyncQueue, IntrusiveLink, IntrusiveList, LinkedList, Ring, SyncLinked } = library;
const filled = (queue, values) => (queue.putAll(values), queue);

const makers = {
  ...Object.fromEntries(
    Object.entries(library)
      .filter(([, each]) => 'fromJSON' in each)
      .map(([name, Class]) => [name, (values) => new Class(values)]),
  ),
  ConcurrentMap: (values) => new library.ConcurrentMap(values.entries()),
  AsyncQueue: (values) => filled(new AsyncQueue(), values),
  AsyncPriorityQueue: (values) => filled(new library.AsyncPriorityQueue(), values),
  Guarded: (values) => new library.Guarded(values),
  IntrusiveList: (values) =>
    new IntrusiveList(
      'link',
      values.map((id) => ({ id, link: new IntrusiveLink() })),
    ),
  Subscription(values, broadcast = new library.Broadcast(), subscription = broadcast.subscribe()) {
    for (const value of values) broadcast.publish(value);
    return subscription;
  },
};

const passes = (check) => lodash.attempt(() => (check(), true)) === true;
const equalities = [
  (a, b) => passes(() => assert.deepStrictEqual(a, b)),
  (a, b) => passes(() => assert.deepEqual(a, b)),
  (a, b) => passes(() => expect(a).toEqual(b)),
  (a, b) => passes(() => expect(a).toStrictEqual(b)),
  (a, b) => passes(() => chai.assert.deepEqual(a, b)),
  lodash.isEqual,
];

describe.each(Object.keys(makers))('%s', (name) => {
  const make = makers[name];

  test('is deeply equal to another exactly if their contents are', () => {
    expect(
      equalities.map((equal) =>
        [[1, 2], [1, 3], [1, 2, 2], []].map((values) => equal(make([1, 2]), make(values))),
      ),
    ).toEqual(equalities.map(() => [true, false, false, false]));
  });

  test('is printed by chai, and by a caller that gives the hook no arguments', () => {
    expect(() => chai.expect(make([7])).to.equal(0)).toThrow(new RegExp(`^expected ${name}.*7.* to equal`));
    expect(make([7])[inspect.custom]()).toMatch(name);
  });

  test('is left alone by Vue, and works behind a proxy', async () => {
    const [subject, state] = [make([1, 2]), reactive({})];
    state.subject = subject;
    const proxy = new Proxy(subject, {});
    expect(isProxy(state.subject)).toBe(false);
    expect(inspect(proxy)).toEqual(inspect(subject));
    expect(JSON.stringify(proxy)).toEqual(JSON.stringify(subject));
    const outcomes = [];
    for (let at = Object.getPrototypeOf(subject); at !== Object.prototype; at = Object.getPrototypeOf(at)) {
      for (const key of Object.getOwnPropertyNames(at).filter((each) => each !== 'constructor')) {
        const fresh = new Proxy(make([1, 2]), {});
        outcomes.push(
          Promise.race([
            (async () => fresh[key]?.call?.(fresh, key.startsWith('take') ? undefined : [1]))(),
            0,
          ]).then(() => '', String),
        );
      }
    }
    expect((await Promise.all(outcomes)).filter((message) => /private/.test(message))).toEqual([]);
  });
});

test('Vue leaves alone what collections give', async () => {
  const [list, queue] = [new LinkedList([1]), filled(new AsyncQueue(), [1])];
  const consumer = new AsyncQueue().startConsumer(() => {});
  const given = [
    list.front(),
    list.cursor(),
    list.values(),
    queue.values(),
    await queue.lease(),
    consumer,
    new IntrusiveLink(),
    library.AsyncSeq.from([]),
    new library.Broadcast(),
  ];
  expect([...reactive(given)].filter(isProxy)).toEqual([]);
});

test.each([LinkedList, SyncLinked])('the history of a %p does not count', async (List) => {
  const list = new List([0, 1], { equals: (a, b) => a === b });
  await Promise.all([list.popFront(), list.values().next()]);
  expect(equalities.map((equal) => equal(list, new List([1])))).toEqual(equalities.map(() => true));
});

test('a view equals a list of its contents, and multisets ignore order', async () => {
  await new SyncLinked([1]).withLock((view) =>
    expect(
      equalities.map((equal) => [equal(view, new LinkedList([1])), equal(view, new LinkedList([2]))]),
    ).toEqual(equalities.map(() => [true, false])),
  );
  assert.deepStrictEqual(new library.Multiset('aba'), new library.Multiset('baa'));
});

describe.each([
  'LinkedList',
  'SinglyLinkedList',
  'SkipList',
  'Multiset',
  'SyncLinked',
  'ConcurrentSinglyLinkedList',
  'ConcurrentSkipList',
  'ConcurrentMultiset',
])('a subclass of %s', (name) => {
  test('may need an argument, and may have fields of any name', async () => {
    class Owned extends library[name] {
      store = 'mine';
      guard = 'mine';
      contents = 'mine';
      constructor(owner, values) {
        super(values, { lockTimeout: 0 });
        this.id = owner.id;
      }
    }
    class Named extends library[name] {
      log = [];
      constructor(label) {
        super([1, 2]);
        this.label = label;
      }
    }
    const [owned, named] = [new Owned({ id: 7 }, [1, 2]), new Named('a')];
    named.log.push('old');
    const copies = [await owned.clone(), await named.clone()];
    expect(copies.map((copy) => [copy.constructor, copy.toJSON()])).toEqual([
      [Owned, [1, 2]],
      [Named, [1, 2]],
    ]);
    expect(copies[0].id).toBe(7);
    expect(copies[0].store).toBe('mine');
    expect(copies[1].label).toBe('a');
    expect(copies[1].log).toEqual([]);
    if (!('withLock' in owned)) return;
    await holdLock(copies[0]);
    await expect(copies[0].clear()).rejects.toThrow(/timed out/);
  });
});

test.each([LinkedList, SyncLinked])(
  'a clone of a subclass of %p keeps to the rule in lists.md',
  async (List) => {
    class Named extends List {
      constructor(values, name) {
        super(values);
        this.name = name;
      }
    }
    class Cached extends List {
      sum = undefined;
      constructor(values = [], name = 'unnamed') {
        super(values);
        this.name = name;
      }
    }
    expect((await new Named([1], 'a').clone()).name).toBe('a');
    const copy = await Object.assign(new Cached([1], 'a'), { sum: 1 }).clone();
    // A guarded list passes its options as the second argument, which must not become the name.
    expect({ sum: copy.sum, name: copy.name }).toEqual({
      sum: undefined,
      name: List === SyncLinked ? 'a' : 'unnamed',
    });
  },
);

test('a subclass of Ring may need an argument', () => {
  class Pool extends Ring {
    constructor(config) {
      super(config.servers);
    }
  }
  const pool = new Pool({ servers: [1, 2, 3] });
  expect(pool.next.constructor).toEqual(Pool);
  expect([...pool.unlink(1)]).toEqual([2]);
  expect(pool.unlink(0).size).toBe(0);
  expect(pool.next.prev).toBe(pool);
});

test('an object of another copy of the library is named as such', async () => {
  let other;
  jest.isolateModules(() => (other = jest.requireActual('../../../src')));
  await expect(library.select([new other.AsyncQueue()])).rejects.toThrow(
    /AsyncQueue from another copy of synclinked/,
  );
  await expect(library.withLocks([new LinkedList()], () => {})).rejects.toThrow(
    /found an instance of LinkedList\.$/,
  );
});

test('the errors of the mutex are exported', async () => {
  const mutex = new library.Mutex();
  await holdLock(mutex);
  const call = new SyncLinked([], { mutex }).clear();
  mutex.cancel();
  await expect(call).rejects.toBe(library.E_CANCELED);
  expect(library.E_TIMEOUT.message).toEqual(expect.stringMatching(/timeout/));
  expect(library.E_ALREADY_LOCKED.message).toEqual(expect.stringMatching(/locked/));
});

test.each([new LinkedList([1, 2]), new SyncLinked([1, 2]), library.AsyncSeq.from([1, 2])])(
  'an error that is thrown into yield* over %p comes out as it is',
  async (source) => {
    const outer = (async function* () {
      yield* source;
    })();
    await outer.next();
    await expect(outer.throw(new Boom())).rejects.toThrow(Boom);
  },
);

test.each([
  [new Ring([1, 2]), (ring) => (ring.value = 9), /with values\(\{ mode: 'snapshot' \}\)\.$/],
  [
    new library.Heap([1, 2]),
    (heap) => heap.pop(),
    /with values\(\{ mode: 'snapshot' \}\); .* use drain\(\)\.$/,
  ],
  [new library.Multiset([1, 2]), (set) => set.add(1), /'live'.*'snapshot' \}\)\.$/],
  [new LinkedList([1, 2]), (list) => list.clear(), /'live'.*drain\(\) or removeWhere\(\)\.$/],
])('a change under an iterator of %p advises only what it has', (collection, change, advice) => {
  expect(() => Array.from(collection, () => change(collection))).toThrow(advice);
});
