import { AsyncQueue, AsyncSeq } from '../../src';
import { blocked, DONE, resolved, track, yielded } from '../support/async';
import { range } from '../support/random';
import { eachScene } from './scenes';

eachScene(({ make, turn }) => {
  test.each([(queue) => queue, (queue) => AsyncSeq.from(queue).map((value) => value)])(
    'return() ends an idle iterator, and the next value goes to someone else',
    async (wrap) => {
      const queue = make();
      const iterator = wrap(queue)[Symbol.asyncIterator]();
      const [step, other] = await turn(() => [iterator.next(), queue.take()].map(track));
      await turn(() => [iterator.return(), queue.put(1)]);
      expect(step).toEqual(resolved(DONE));
      expect(other).toEqual(resolved(1));
    },
  );

  test('overlapping steps of one iterator get the values in order', async () => {
    const queue = make();
    const iterator = queue.values();
    const steps = await turn(() => [iterator.next(), iterator.next()].map(track));
    await turn(() => [queue.put(1), steps.push(track(iterator.next()), track(iterator.next()))]);
    await turn(() => queue.put(2));
    await iterator.return();
    await blocked();
    expect(steps).toEqual([yielded(1), yielded(2), DONE, DONE].map(resolved));
    expect(queue.waitingConsumers).toBe(0);
  });

  test('an error reaches the oldest of overlapping steps, before the others end', async () => {
    const [queue, error, order] = [make(), new Error('closed'), []];
    const iterator = queue.values();
    const note = (outcome) => order.push(outcome);
    await turn(() => range(4).map(() => iterator.next().then(note, note)));
    await turn(() => [queue.put(1), queue.close(error)]);
    expect(order).toEqual([yielded(1), error, DONE, DONE]);
  });

  test('return() ends overlapping steps in call order, also after the oldest has been served', async () => {
    const [queue, order] = [make(), []];
    const iterator = queue.values();
    const step = (id) => iterator.next().then(() => order.push(id));
    await turn(() => [step(0), step(1)]);
    await turn(() => queue.put(1));
    await turn(() => [step(2)]);
    await iterator.return().then(() => order.push('return'));
    expect(order).toEqual([0, 1, 2, 'return']);
    expect(queue.waitingConsumers).toBe(0);
  });

  test('AsyncSeq.take(2) takes exactly two', async () => {
    const queue = make();
    const taken = await turn(() => track(AsyncSeq.from(queue).take(2).toArray()));
    await turn(() => range(4).map((value) => queue.put(value)));
    expect(queue.toJSON()).toEqual([2, 3]);
    expect(queue.waitingConsumers).toBe(0);
    expect(taken).toEqual(resolved([0, 1]));
  });
});

test('an iterator whose older step was served can still withdraw the newer', async () => {
  const queue = new AsyncQueue();
  const iterator = queue.values();
  const steps = [iterator.next(), iterator.next()];
  await queue.put(1);
  steps.push(iterator.next());
  await queue.put(2);
  await iterator.return();
  expect(await Promise.all(steps)).toEqual([yielded(1), yielded(2), DONE]);
  expect(queue.waitingConsumers).toBe(0);
});
