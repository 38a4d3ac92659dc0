const tour = require('../tour.cjs');

const realSetTimeout = setTimeout;
const fake = { advance: jest.advanceTimersByTimeAsync, later: (callback) => realSetTimeout(callback) };
afterEach(() => jest.useRealTimers());

test.each(['before', 'after'])('with fake timers that are installed %s the library loads', async (when) => {
  jest.resetModules();
  if (when === 'before') jest.useFakeTimers();
  const library = require('synclinked');
  jest.useFakeTimers();
  expect([typeof MessageChannel, await tour(library, fake)]).toEqual(['undefined', 'toured']);
});

test('with real timers', async () => expect(await tour(require('synclinked'))).toBe('toured'));
