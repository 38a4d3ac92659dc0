import { Feed } from '../../src/work/feed';

function atSecondValue(source) {
  const feed = new Feed(source);
  feed.read();
  feed.placed();
  feed.read();
  return feed;
}

test('the rest of an array is known ahead, so Redis can send it in one request', () => {
  expect(atSecondValue([1, 2, 3, 4]).ahead()).toEqual([2, 3, 4]);
});

test('of an iterator only the current value is known', () => {
  expect(atSecondValue([1, 2, 3].values()).ahead()).toEqual([2]);
});

test('a source that has ended is not read again', () => {
  expect(atSecondValue([1].values()).read()).toBe(false);
});
