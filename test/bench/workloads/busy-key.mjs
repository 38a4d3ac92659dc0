// One key is used again and again, so its entry is added and removed each time, while many other keys stay busy.
import { ConcurrentMap, TaskQueue } from '../../../dist/index.mjs';
import { each, range, sumBelow } from './data.mjs';

const OTHERS = 32_000;
const forever = new Promise(() => {});

/** `open()` returns a function that runs a callback under a key. */
const besideBusyKeys = (open) => (others) => (size) => {
  const underKey = open();
  for (const n of range(others)) void underKey(`other ${n}`, () => forever);
  return async () => {
    let sum = 0;
    for (let n = 0; n < size; n++) sum += await underKey('busy', async () => n);
    return sum;
  };
};

const busyKey = (ours, open) => ({
  id: `busy-key-${ours}`,
  title: `One busy key beside 32,000, \`${ours}\``,
  size: 20_000,
  expected: sumBelow,
  contenders: each({ [ours]: OTHERS, 'the same alone': 0 }, besideBusyKeys(open)),
  goals: [{ ours, beside: ['the same alone'] }],
});

export default [
  busyKey('withKey', () => {
    const map = new ConcurrentMap();
    return (key, body) => map.withKey(key, body);
  }),
  busyKey('TaskQueue', () => {
    const queue = new TaskQueue(({ body }) => body(), { concurrency: Infinity, key: ({ key }) => key });
    return (key, body) => queue.run({ key, body });
  }),
];
