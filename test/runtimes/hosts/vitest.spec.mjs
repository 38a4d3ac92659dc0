import * as library from 'synclinked';
import { expect, test, vi } from 'vitest';
import tour from '../tour.cjs';

const realSetTimeout = setTimeout;

test('with real timers', async () => expect(await tour(library)).toBe('toured'));

test('with fake timers', async () => {
  vi.useFakeTimers();
  expect(await tour(library, { advance: vi.advanceTimersByTimeAsync, later: realSetTimeout })).toBe('toured');
});
