import { AsyncQueue } from '../../src';
import { collect, holdLock, resolved, track } from '../support/async';
import { eachScene } from './scenes';

eachScene(({ make, turn }) => {
  test('a lease that is settled twice in one turn is settled once', async () => {
    const queue = make();
    await queue.put(1);
    const lease = await queue.lease();
    await turn(() => [lease.nack(), lease.nack(), lease.ack(), queue.close()]);
    expect(await collect(queue)).toEqual([1]);
  });
});

test('ack, nack and close outlast lockTimeout, and a settled lease does not wait', async () => {
  const queue = new AsyncQueue({ lockTimeout: 0 });
  await queue.putAll([1, 2]);
  const [settled, lease] = [await queue.lease(), await queue.lease()];
  await settled.ack();
  const release = await holdLock(queue);
  const calls = [lease.nack(), queue.close()].map(track);
  await settled.nack();
  await release();
  expect(await collect(queue)).toEqual([2]);
  expect(calls).toEqual([resolved(), resolved()]);
});
