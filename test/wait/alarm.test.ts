import { Alarm } from '../../src/wait/alarm';
import { advance, useFakeTimers } from '../support/async';

useFakeTimers();

test.each([
  ['a sooner time replaces the timer', 20, [30]],
  ['a time that is one millisecond sooner does too', 39, [49]],
  ['a later time keeps the timer, which fires early', 60, [50]],
])('%s', async (_, ms, expected) => {
  await advance(1000);
  const [fired, began] = [[], performance.now()];
  const alarm = new Alarm(() => fired.push(performance.now() - began));
  alarm.set(50);
  await advance(10);
  alarm.set(ms);
  await advance(100);
  expect(fired).toEqual(expected);
});
