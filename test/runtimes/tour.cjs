// One tour of the library, for every runtime. It uses no global but those that browsers, Node and edge runtimes share.

function same(found, wanted) {
  const [a, b] = [JSON.stringify(found), JSON.stringify(wanted)];
  if (a !== b) throw new Error(`Found ${a}, wanted ${b}.`);
}

const nameOf = (call) => call.then(String, (error) => error.name);
const sleep = (ms) => new Promise((resume) => setTimeout(resume, ms));

/** Each stop gets the library, `advance(ms)` to let time pass, and `later(callback)` to queue a real event. */
const stops = {
  async 'producers and consumers'({ AsyncQueue, SyncLinked }) {
    const [queue, seen] = [new AsyncQueue({ capacity: 1 }), new SyncLinked()];
    const consume = async () => {
      for await (const n of queue) await seen.pushBack(n);
    };
    await Promise.all([queue.putAll([1, 2, 3]).then(() => queue.close()), consume(), consume()]);
    same(seen, [1, 2, 3]);
  },

  async 'a hundred retries'({ AsyncQueue }) {
    const queue = new AsyncQueue();
    await Promise.all([queue.put(1), queue.close()]);
    let last;
    await queue.consume((_, { attempt }) => (last = attempt) < 100 && Promise.reject(new Error()), {
      maxAttempts: Infinity,
      signal: new AbortController().signal,
    });
    same(last, 100);
  },

  async 'an event stops work that feeds itself'({ AsyncQueue }, { later }) {
    const [queue, controller] = [new AsyncQueue(), new AbortController()];
    await queue.put(1);
    later(() => controller.abort());
    same([await nameOf(queue.consume(() => queue.put(1), controller)), queue.size], ['AbortError', 1]);
  },

  async 'an event stops a loop that has a timeSlice'({ AsyncQueue }, { later }) {
    const queue = new AsyncQueue({ timeSlice: 1 });
    later(() => queue.close());
    while (!queue.closed) await queue.tryTake();
  },

  async 'a handler that fails from the abort costs its value nothing'({ AsyncQueue, Broadcast }) {
    const [queue, controller] = [new AsyncQueue(), new AbortController()];
    const subscription = new Broadcast().subscribe({ signal: controller.signal });
    await queue.put(1);
    const handler = () => (controller.abort(), new AsyncQueue().take({ signal: controller.signal }));
    const outcome = await nameOf(queue.consume(handler, { signal: controller.signal, onFailure() {} }));
    same(
      [outcome, (await queue.lease()).attempt, await nameOf(subscription.take())],
      ['AbortError', 1, 'AbortError'],
    );
  },

  async 'delays, rates, batches and time limits'({ AsyncQueue }, { advance }) {
    const [queue, batches, reasons] = [new AsyncQueue(), [], []];
    await Promise.all([queue.putAll([1, 2, 3]), queue.put(4, { delay: 5 }), queue.close()]);
    const handler = (batch, { attempt, signal }) => {
      batches.push(...batch.map((n) => 10 * n + attempt));
      signal.addEventListener('abort', () => void reasons.push(signal.reason.name));
      return batches.length === 2 && new Promise(() => {});
    };
    const options = { maxAttempts: 2, backoff: 5, handlerTimeout: 5, rate: { limit: 1, per: 5 } };
    await Promise.all([queue.consume(handler, { ...options, batch: { max: 2, linger: 5 } }), advance(60)]);
    same([batches.sort(), reasons], [[11, 12, 21, 22, 31, 41], ['TimeoutError']]);
  },

  async 'tasks with keys'({ TaskQueue }, { advance }) {
    const perKey = { rate: { limit: 1, per: 5 } };
    const queue = new TaskQueue((word) => word.toUpperCase(), { key: (word) => word[0], perKey });
    const [words] = await Promise.all([
      Promise.all(['a1', 'a2', 'b1'].map((word) => queue.run(word))),
      advance(20),
    ]);
    same([words, await queue.stop()], [['A1', 'A2', 'B1'], []]);
  },

  async 'locks and conditions'({ ConcurrentMap, Mutex, SyncLinked, withLocks }) {
    const [list, map] = [new SyncLinked([], { mutex: new Mutex() }), new ConcurrentMap()];
    const moved = withLocks([list, map], ([from, to]) => to.set('a', from.popFront()), {
      when: ([from]) => from.size,
    });
    await Promise.all([list.pushBack(1), moved]);
    same(await map.update('a', (n) => n + 1), 2);
  },

  async sequences({ AsyncQueue, AsyncSeq }) {
    const pairs = AsyncSeq.from([1, 2]).zip('ab');
    same(
      await pairs
        .map(async (pair) => pair.join(''), { concurrency: 2 })
        .take(5)
        .toArray(),
      ['1a', '2b'],
    );
    same(
      await AsyncSeq.merge([pairs.take(1), new AsyncQueue()])
        .take(1)
        .toArray(),
      [[1, 'a']],
    );
  },
};

module.exports = async function tour(
  library,
  clock = { advance: sleep, later: (callback) => setTimeout(callback, 1) },
) {
  for (const [name, stop] of Object.entries(stops)) {
    try {
      await stop(library, clock);
    } catch (error) {
      throw new Error(`${name}: ${error?.stack ?? error}`, { cause: error });
    }
  }
  return 'toured';
};
