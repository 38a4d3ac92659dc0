import { AsyncPriorityQueue, byKey, ReentrantLockError } from '../../src';
import { blocked, holdLock, resolved, track } from '../support/async';
import { Boom, seeded } from '../support/random';

test('agrees with a sorted array, attempts included, over random operations', async () => {
  const random = seeded(9);
  const queue = new AsyncPriorityQueue({ compare: byKey((job) => job.rank) });
  const leases = [];
  let model = [];
  const insert = (entry, before) =>
    model.splice(model.filter(({ job }) => before(job.rank, entry.job.rank)).length, 0, entry);
  for (let step = 0; step < 4000; step++) {
    const roll = random.below(100);
    if (roll < (step % 4000 < 2000 ? 45 : 5) || model.length === 0) {
      const job = { rank: random.below(20), step };
      await queue.put(job);
      insert({ job, attempts: 0 }, (a, b) => a <= b);
    } else if (roll < 75 || leases.length === 0) {
      const [lease, { job, attempts }] = [await queue.lease(), model.shift()];
      expect(`${lease.value.step}#${lease.attempt}`).toBe(`${job.step}#${attempts + 1}`);
      leases.push(lease);
    } else if (roll < 99) {
      const [lease] = leases.splice(random.below(leases.length), 1);
      await lease.nack();
      insert({ job: lease.value, attempts: lease.attempt }, (a, b) => a < b);
    } else {
      const doomed = (job) => job.step % 50 === step % 50;
      expect(await queue.removeWhere(doomed)).toEqual(model.map(({ job }) => job).filter(doomed));
      model = model.filter(({ job }) => !doomed(job));
    }
  }
});

test('a put whose value cannot be ordered rejects alone, at once or after waiting', async () => {
  const queue = new AsyncPriorityQueue({ capacity: 2 });
  const puts = [1, 'a', 2, 'b', 3].map((value) => track(queue.put(value)));
  expect(await queue.take()).toBe(1);
  expect(await queue.toArray()).toEqual([2, 3]);
  await blocked();
  expect(puts.map((put) => put.error?.name)).toEqual([
    undefined,
    'TypeError',
    undefined,
    'TypeError',
    undefined,
  ]);
});

test('a nack that cannot be ordered leaves the lease open, but consume never strands a value', async () => {
  const queue = new AsyncPriorityQueue();
  await queue.put('odd');
  const lease = await queue.lease();
  await queue.put(1);
  await expect(lease.nack()).rejects.toThrow(TypeError);
  await queue.take();
  await lease.nack();
  await expect(queue.consume(async () => (await queue.put(2), Promise.reject(new Boom())))).rejects.toThrow(
    Boom,
  );
  expect(queue.toJSON()).toEqual(['odd', 2]);
});

test('the comparator may not call the queue, and its abort of the put comes too late', async () => {
  const [controller, inner] = [new AbortController(), []];
  const compare = () => (inner.push(track(queue.take())), controller.abort(), 0);
  const queue = new AsyncPriorityQueue({ compare });
  await queue.put(1);
  const release = await holdLock(queue);
  const put = track(queue.put(2, { signal: controller.signal }));
  await release();
  await queue.put(3);
  await blocked();
  expect(queue.toJSON()).toEqual([1, 2, 3]);
  expect(new Set(inner.map((each) => each.error?.constructor))).toEqual(new Set([ReentrantLockError]));
  expect(put).toEqual(resolved());
});

test('a value that cannot be ordered is refused even when a consumer waits', async () => {
  const queue = new AsyncPriorityQueue();
  const take = queue.take();
  await expect(queue.put({})).rejects.toThrow(TypeError);
  await queue.put(1);
  expect(await take).toBe(1);
});

test('a comparator that throws once fails that put, and is not asked again', async () => {
  const compare = jest.fn(() => 0);
  const queue = new AsyncPriorityQueue({ compare });
  await queue.put(1);
  for (const put of [() => queue.put(2), () => queue.putAll([2])]) {
    compare.mockImplementationOnce(() => {
      throw new Boom();
    });
    await expect(put()).rejects.toThrow(Boom);
  }
  expect(queue.toJSON()).toEqual([1]);
});

test('whenIdle resolves when a loop finds that the only waiting put is refused', async () => {
  const queue = new AsyncPriorityQueue({ capacity: 0 });
  const [put, idle] = [track(queue.put({})), track(queue.whenIdle())];
  void queue.values().next();
  await blocked();
  expect({ put: put.state, idle: idle.state }).toEqual({ put: 'rejected', idle: 'resolved' });
});
