import * as library from '../../../src';
import { blocked, listenerCount, rejected, track } from '../../support/async';

const { AsyncQueue, IntrusiveLink, IntrusiveList, LinkedList, SyncLinked } = library;
const having = (name) => Object.values(library).filter((each) => name in each);

describe.each(having('fromAsync'))('%p.fromAsync', (Class) => {
  test('an abort wakes it from an idle source, which is closed at once', async () => {
    const [source, controller] = [new AsyncQueue(), new AbortController()];
    const call = track(Class.fromAsync(source, { signal: controller.signal }));
    await blocked();
    controller.abort('stop');
    await source.put(1);
    await blocked();
    expect(source.size).toBe(1);
    expect(listenerCount(controller.signal)).toBe(0);
    expect(call).toEqual(rejected('stop'));
  });

  test('a signal that is aborted or bad reads nothing, and an unused one keeps no listener', async () => {
    const [source, { signal }] = [new AsyncQueue(), new AbortController()];
    await Promise.all([source.put(1), source.close()]);
    await expect(Class.fromAsync(source, { signal: AbortSignal.abort('stop') })).rejects.toBe('stop');
    await expect(Class.fromAsync(source, { signal: 5 })).rejects.toThrow(/^signal must be/);
    expect((await Class.fromAsync(source, { signal })).toJSON()).toEqual([1]);
    expect(listenerCount(signal)).toBe(0);
  });
});

test('an abort ends the wait for the lock of a guarded source', async () => {
  const [source, controller] = [new SyncLinked(), new AbortController()];
  source.withLock(() => new Promise(() => {}));
  const call = SyncLinked.fromAsync(source, { signal: controller.signal });
  controller.abort('stop');
  await expect(call).rejects.toBe('stop');
});

test.each(having('fromJSON').filter((Class) => !/Ring|Stack/.test(Class.name)))(
  'a %p that refuses its options has read nothing',
  async (Class) => {
    const source = new LinkedList([1]);
    const bad = 'withLock' in Class.prototype ? { lockTimeout: -1 } : { equals: 1, compare: 1, key: 1 };
    expect(() => new Class(source.drain(), bad)).toThrow(/must be/);
    if (Class.fromAsync) await expect(Class.fromAsync(source.drain(), bad)).rejects.toThrow(/must be/);
    expect(source.size).toBe(1);
  },
);

test('a refused IntrusiveList leaves objects in their old list', () => {
  const [kept, shared] = [{ link: new IntrusiveLink() }, new IntrusiveLink()];
  const old = new IntrusiveList('link', [kept]);
  expect(() => new IntrusiveList('link', [kept, { link: shared }, { link: shared }])).toThrow(
    /of that object alone/,
  );
  expect(old.has(kept)).toBe(true);
  expect(shared.isLinked).toBe(false);
  expect(new IntrusiveList('link', [kept, kept]).size).toBe(1);
});

test.each([library.SinglyLinkedList, library.ConcurrentSinglyLinkedList, library.Stack])(
  '%p adopts a node',
  async (Class) => {
    const [own, other] = [Class.fromJSON('[1]'), Class.fromJSON('[2,3,4]')];
    const node = (await (other.front ?? other.top).call(other)).next;
    await expect((async () => own.adopt(node))()).rejects.toThrow(library.NodeNotInListError);
    await expect((async () => own.adopt(node, new LinkedList()))()).rejects.toThrow(/^from must be/);
    await expect((async () => own.adopt(new LinkedList([1]).front()))()).rejects.toThrow(/^node must be/);
    expect(await own.adopt(node, other)).toBe(node);
    await own.adopt(node);
    await own.adopt(await other.removeAfter(await (other.front ?? other.top).call(other)));
    expect(own.toJSON()).toEqual(Class === library.Stack ? [4, 3, 1] : [1, 3, 4]);
    expect(other.toJSON()).toEqual([2]);
  },
);
