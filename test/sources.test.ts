import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { PassThrough, Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { AsyncQueue, AsyncSeq, Broadcast, SyncLinked } from '../src';
import { blocked, collect, track } from './support/async';
import { Boom, range } from './support/random';

const idleSources = {
  'a Node stream'(source = new PassThrough()) {
    return { source, isClosed: () => source.destroyed };
  },
  'a web stream'(cancel = jest.fn(), source = new ReadableStream({ cancel })) {
    return { source, isClosed: () => cancel.mock.calls.length === 1 && !source.locked };
  },
  'a subscription'(broadcast = new Broadcast()) {
    return { source: broadcast.subscribe(), isClosed: () => broadcast.subscribers === 0 };
  },
};

const leaving = (seqOf, reads) => async (source) => {
  const iterator = seqOf(source)[Symbol.asyncIterator]();
  const step = reads && iterator.next();
  await blocked();
  await Promise.all([iterator.return(), step]);
};

const unopenable = { [Symbol.iterator]: () => JSON.parse('{') };

const ways = {
  'an aborted putAll': (source, signal) => new AsyncQueue().putAll(source, { signal }),
  'a putAll on a queue that closes': (source, _, queue = new AsyncQueue()) =>
    Promise.all([queue.putAll(source), blocked().then(() => queue.close())]),
  'an aborted fromAsync': (source, signal) => SyncLinked.fromAsync(source, { signal }),
  'leaving a sequence': leaving((source) => AsyncSeq.from(source), true),
  'leaving a merge': leaving((source) => AsyncSeq.merge([source]), true),
  'leaving a merge before its first step': leaving((source) => AsyncSeq.merge([source]), false),
  'leaving a concurrent map': leaving((source) => AsyncSeq.from(source).map(String, {}), true),
  'a merge with a source that cannot be opened': (source) => AsyncSeq.merge([unopenable, source]).toArray(),
  'a zip with a source that cannot be opened': (source) => AsyncSeq.from(source).zip(unopenable).toArray(),
};

describe.each(Object.keys(idleSources))('%s that is idle', (kind) => {
  test.each(Object.keys(ways))('is closed by %s', async (way) => {
    const [{ source, isClosed }, controller] = [idleSources[kind](), new AbortController()];
    const call = ways[way](source, controller.signal);
    void blocked().then(() => controller.abort());
    await (way.startsWith('leaving') ? call : expect(call).rejects.toBeDefined());
    await blocked();
    expect(isClosed()).toBe(true);
  });
});

test('a web stream is unlocked at its end and after its error, and a Node stream passes its error on', async () => {
  const streams = [
    ReadableStream.from(range(3)),
    new ReadableStream({ pull: () => Promise.reject(new Boom()) }),
    new Readable({ read: () => streams[2].destroy(new Boom()) }),
  ];
  const outcomes = await Promise.allSettled(streams.map((stream) => collect(AsyncSeq.from(stream))));
  expect(outcomes.map((each) => each.value ?? each.reason)).toEqual([
    range(3),
    expect.any(Boom),
    expect.any(Boom),
  ]);
  expect(streams[0].locked).toBe(false);
  expect(streams[1].locked).toBe(false);
});

test('a server can still answer a request whose putAll has failed', async () => {
  const server = createServer((incoming, response) =>
    new AsyncQueue().putAll(incoming, { timeout: 0 }).catch((error) => response.end(error.name)),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const upload = request({ host: '127.0.0.1', port: server.address().port, method: 'POST' });
  upload.flushHeaders();
  const answer = await once(upload, 'response').then(([response]) => text(response));
  upload.destroy();
  server.close().closeAllConnections();
  expect(answer).toBe('TimeoutError');
});

test.each([
  [
    'a concurrent map',
    (source) => AsyncSeq.from(source).map(() => Promise.reject(new Boom()), { concurrency: 4 }),
  ],
  ['a merge', (source) => AsyncSeq.merge([source, AsyncSeq.from([1]).map(() => Promise.reject(new Boom()))])],
])('%s rejects only once the finally of its source has finished', async (_, seqOf) => {
  let finish;
  async function* source() {
    try {
      for (;;) yield 1;
    } finally {
      await new Promise((resolve) => (finish = resolve));
    }
  }
  const call = track(seqOf(source()).toArray());
  for (let turn = 0; turn < 10; turn++) await blocked();
  expect(call.state).toBe('pending');
  finish();
  await blocked();
  expect(call.error).toBeInstanceOf(Boom);
});
