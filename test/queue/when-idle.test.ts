import { AsyncQueue, Mutex } from '../../src';
import { blocked, holdLock, PENDING, resolved, track } from '../support/async';
import { range } from '../support/random';
import { eachScene } from './scenes';

eachScene(({ make, turn }) => {
  test('whenIdle waits for the buffer, the leases and the waiting puts', async () => {
    const [queue, controller] = [make({ capacity: 0 }), new AbortController()];
    const [, , idle, lease] = await turn(() =>
      [queue.put(1), queue.put(2, { signal: controller.signal }), queue.whenIdle(), queue.lease()].map(track),
    );
    await turn(() => lease.value.nack());
    expect(await queue.take()).toBe(1);
    expect(idle).toEqual(PENDING);
    await turn(() => expect(idle).toEqual(PENDING));
    await turn(() => controller.abort());
    expect(idle).toEqual(resolved());
    const [again, second] = await turn(() => [queue.lease(), queue.put(3)].map(track));
    await expect(queue.whenIdle({ timeout: 0 })).rejects.toThrow(/^whenIdle\(\) timed out .* lease/);
    await again.value.ack();
    expect(await queue.whenIdle({ timeout: 0 })).toBeUndefined();
    expect(second).toEqual(resolved());
  });

  test.each([0, 1])(
    'a put that leaves by an abort which we did not hear still wakes whenIdle (%i)',
    async (extra) => {
      const [queue, controller] = [make({ capacity: 0 }), new AbortController()];
      controller.signal.addEventListener('abort', (event) => event.stopImmediatePropagation());
      const calls = await turn(() =>
        [
          ...range(1 + 5000 * extra).map(() => queue.put(1, { signal: controller.signal })),
          queue.whenIdle(),
        ].map(track),
      );
      controller.abort();
      await turn(() => queue.tryTake());
      expect(calls.at(-1)).toEqual(resolved());
    },
  );
});

test('whenIdle outlasts a cancelled put under a held lock, and a cancelled mutex after it', async () => {
  const [mutex, controller] = [new Mutex(), new AbortController()];
  const queue = new AsyncQueue({ capacity: 0, mutex });
  const [, idle] = [queue.put(1, { signal: controller.signal }), queue.whenIdle()].map(track);
  const release = await holdLock(mutex);
  controller.abort();
  mutex.cancel();
  await blocked();
  expect(idle).toEqual(PENDING);
  await release();
  expect(idle).toEqual(resolved());
});
