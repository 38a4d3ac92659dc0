import { AsyncLocalStorage } from 'node:async_hooks';
import { Socket } from 'node:net';
import { RedisQueue } from '../../src/redis';
import { connectionOf } from '../../src/redis/clients/adapter';
import { deferred } from '../support/async';
import { range } from '../support/random';
import { workQueueContract } from '../work/work-queue-contract';
import { underLoad } from './load';
import { stopPolling, until } from './server';
import { disconnect, libraries, topologies } from './topologies';

let count = 0;
const opened = [];
const open = async (client, name, options) =>
  opened[opened.push(await RedisQueue.open(client, name, options)) - 1];
const disposeAll = () => Promise.all(opened.splice(0).map((queue) => queue.dispose()));

describe.each(Object.keys(topologies))('%s', (kind) => {
  let topology;
  beforeAll(async () => void (topology = await topologies[kind]()));
  afterAll(() => topology?.stop());
  const dataNodes = () => topology.nodes.slice(0, kind === 'cluster' ? 3 : 1);
  const onEach = (...command) => Promise.all(dataNodes().map((node) => node.send(...command)));

  describe.each(Object.keys(libraries))('%s', (library) => {
    let client;
    beforeAll(async () => void (client = await libraries[library][kind](topology)));
    afterEach(() => (jest.restoreAllMocks(), disposeAll()));
    afterAll(() => disconnect(client));

    workQueueContract((options) => open(client, `queue-${++count}`, options));

    test('inspect finds a queue on its shard', async () => {
      const names = range(6).map(() => `queue-${++count}`);
      for (const name of names) await (await open(client, name)).put(name);
      const states = await Promise.all([...names, 'absent'].map((name) => RedisQueue.inspect(client, name)));
      expect(states.map((state) => state?.values.ready[0].payload)).toEqual([
        ...names.map((name) => `"${name}"`),
        undefined,
      ]);
    });

    test('all queues of a client share one subscriber, whose hints alone wake them, and spread over the shards', async () => {
      const queues = await Promise.all(range(60).map((i) => open(client, `${library}-${i}`)));
      const takes = queues.map((queue) => queue.take());
      // A sentinel has a subscription of its own, to one channel.
      const subscriptions = async () =>
        (await onEach('CLIENT', 'LIST')).join().match(/(?<= sub=)([2-9]|\d\d+)\b/g) ?? [];
      await until(async () => (await subscriptions()).reduce((sum, each) => sum + Number(each), 0) === 60);
      expect(await subscriptions()).toEqual(['60']);
      stopPolling();
      await Promise.all(queues.map((queue) => queue.tryTake()));
      for (const i of range(60)) await (await open(client, `${library}-${i}`)).put(i);
      expect(await Promise.all(takes)).toEqual(range(60));
      expect(
        (await onEach('KEYS', `*${encodeURIComponent(library)}*`)).filter((keys) => keys.length === 0),
      ).toEqual([]);
      await disposeAll();
      await until(async () => (await subscriptions()).length === 0);
    });

    // A subscriber of a cluster, or under Sentinel, dials several times before it is subscribed.
    test.each([1, 2, 3])('a subscriber that is closed during its dial %i leaves no socket', async (nth) => {
      const { connect } = Socket.prototype;
      const [sockets, closing, bySubscriber] = [[], deferred(), new AsyncLocalStorage()];
      jest.spyOn(Socket.prototype, 'connect').mockImplementation(function (...args) {
        if (bySubscriber.getStore() && sockets.push(this) === nth) closing.resolve();
        return connect.apply(this, args);
      });
      const subscriber = bySubscriber.run(true, () => connectionOf(client).subscriber(jest.fn(), jest.fn()));
      await Promise.race([closing.promise, bySubscriber.run(true, () => subscriber.subscribe('leaving'))]);
      subscriber.unsubscribe('leaving').catch(() => {});
      subscriber.close();
      // The round trips let every dial and handshake end. Waiting longer would let the socketTimeout hide a leak.
      for (let i = 0; i < 200; i++) await Promise.all(topology.nodes.map((node) => node.send('PING')));
      expect(new Set(sockets.map((socket) => socket.readyState))).toEqual(new Set(['closed']));
    });

    // node-redis 5 has no such option.
    if (library === 'node-redis 5') return;
    test('clients with different keyPrefixes have different queues', async () => {
      const clients = await Promise.all(
        ['test:', 'live:'].map((keyPrefix) => libraries[library][kind](topology, { keyPrefix })),
      );
      const name = `mails-${++count}`;
      const queues = [
        await open(client, name),
        await open(clients[0], name),
        await open(clients[1], name),
        await open(clients[1], name, { prefix: 'app:' }),
      ];
      await Promise.all(queues.map((queue, i) => queue.put(i)));
      await RedisQueue.delete(clients[0], name);
      await RedisQueue.delete(clients[0], name);
      expect((await onEach('KEYS', `*{${name}}:meta`)).flat().sort()).toEqual(
        ['live:app:', 'live:', ''].map((prefix) => `${prefix}synclinked:{${name}}:meta`),
      );
      expect(await Promise.all([0, 2, 3].map((i) => queues[i].takeMany(9)))).toEqual([[0], [2], [3]]);
      await disposeAll();
      await Promise.all(clients.map(disconnect));
    });
  });
});

describe.each(Object.keys(libraries))('%s under load', (library) => {
  let topology, client;
  const start = async (kind) =>
    (client = await libraries[library][kind]((topology = await topologies[kind]())));
  afterEach(async () => {
    await disposeAll();
    await disconnect(client);
    await topology.stop();
  });

  test('a slot that is moved twice, key by key, loses and repeats nothing', async () => {
    async function moveTwice(progress) {
      const { nodes } = topology;
      const slot = await nodes[0].send('CLUSTER', 'KEYSLOT', 'load');
      for (const step of [0, 1]) {
        const [from, to] = [0, 1].map((i) => nodes[(Math.floor(slot / 5462) + step + i) % 3]);
        await to.send('CLUSTER', 'SETSLOT', slot, 'IMPORTING', from.id);
        await from.send('CLUSTER', 'SETSLOT', slot, 'MIGRATING', to.id);
        for (let key; ([key] = await from.send('CLUSTER', 'GETKEYSINSLOT', slot, 1)).length > 0;)
          await from.send('MIGRATE', '127.0.0.1', to.port, key, 0, 5000);
        for (const node of new Set([to, from, ...nodes]))
          await node.send('CLUSTER', 'SETSLOT', slot, 'NODE', to.id);
        await progress();
      }
    }
    const { accepted, handled } = await underLoad(await start('cluster'), moveTwice, { leaseTime: 1e9 });
    expect(handled).toEqual(accepted);
  });
});
