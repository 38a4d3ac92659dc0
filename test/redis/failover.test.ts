// Every client has the settings of "Production" in docs/redis.md.
import { RedisQueue } from '../../src/redis';
import { underLoad } from './load';
import { startProxy, until } from './server';
import { disconnect, libraries, startPair, topologies } from './topologies';

// The tests mostly wait for timeouts, so they run side by side, each on its own servers.
const names = Object.keys(libraries);
const isPrimary = async (node) => (await node.send('ROLE').catch(() => []))[0] === 'master';

beforeAll(() => jest.spyOn(process, 'emitWarning').mockImplementation());

async function using(topology, connecting, work) {
  const client = await connecting;
  try {
    await work(client);
  } finally {
    await Promise.allSettled([disconnect(client)]);
    await topology.stop();
  }
}

const cases = names
  .flatMap((library) =>
    ['cluster', 'sentinel'].flatMap((kind) => ['kill', 'freeze'].map((fault) => ({ library, kind, fault }))),
  )
  // The manual says that these never heal.
  .filter(({ library, kind }) => library !== 'node-redis 5' || kind !== 'cluster')
  .filter(
    ({ library, kind, fault }) => library !== 'node-redis 6' || kind !== 'cluster' || fault !== 'freeze',
  );

test.concurrent.each(cases)(
  '$library, $kind: after a $fault of the primary, nothing that its replica had is lost',
  async ({ library, kind, fault }) => {
    const topology = await topologies[kind]({ replicaOfKey: 'load' });
    const [primary, replica] = [topology.nodes[0], topology.nodes[kind === 'cluster' ? 3 : 1]];
    await using(topology, libraries[library][kind](topology), async (client) => {
      let inherited;
      const { accepted, handled } = await underLoad(client, async () => {
        await primary[fault]();
        if (kind === 'cluster') await replica.send('READONLY');
        inherited = (await replica.send('HVALS', 'synclinked:{load}:values')).map(Number);
        await until(() => isPrimary(replica));
      });
      const seen = new Set(handled);
      expect(inherited.filter((value) => !seen.has(value))).toEqual([]);
      // Replication is asynchronous, so what the old primary accepted last may be gone; but nothing from after it.
      expect(accepted.slice(-250).filter((value) => !seen.has(value))).toEqual([]);
    });
  },
  60_000,
);

async function throughProxy(library, topology, disturb) {
  const proxy = await startProxy(topology.nodes[0]);
  const stop = () => Promise.all([proxy.stop(), topology.stop()]);
  await using({ stop }, libraries[library].plain({ nodes: [proxy] }), async (client) => {
    const { accepted, handled } = await underLoad(client, () => disturb(proxy));
    expect([...new Set(handled)]).toEqual(accepted);
  });
}

test.concurrent.each(names)(
  '%s: a proxy that stops forwarding loses nothing',
  async (library) => {
    await throughProxy(library, await topologies.plain(), (proxy) => proxy.silence());
  },
  60_000,
);

test.concurrent.each(names)(
  '%s: a FAILOVER behind one address loses nothing',
  async (library) => {
    const pair = await startPair();
    const [primary, replica] = pair.nodes;
    await throughProxy(library, pair, async (proxy) => {
      proxy.target = replica;
      await primary.send('FAILOVER');
      await until(() => isPrimary(replica));
      // node-redis has no setting to reconnect on READONLY, so it depends on the service to drop its connections.
      if (library.startsWith('node-redis')) [true, false].forEach(proxy.setDown);
    });
  },
  60_000,
);

test.concurrent.each(['node-redis 6', 'ioredis 5', 'ioredis 6'])(
  '%s, cluster: the subscriber outlives the death of its node',
  async (library) => {
    const topology = await topologies.cluster();
    await Promise.all(
      topology.nodes.map((node) => node.send('CONFIG', 'SET', 'cluster-require-full-coverage', 'no')),
    );
    await using(topology, libraries[library].cluster(topology), async (client) => {
      const subscribed = async (nodes) => {
        const counts = await Promise.all(nodes.map((node) => node.send('PUBSUB', 'CHANNELS', '*hints')));
        return nodes.find((_, i) => counts[i].length > 0);
      };
      // The slots of these names are on the first, second and third node. The queues of the dead node stay silent.
      const queues = await Promise.all(['b', 'c', 'a'].map((name) => RedisQueue.open(client, name)));
      const takes = Promise.allSettled(queues.map((queue) => queue.take()));
      await until(() => subscribed(topology.nodes));
      const victim = await subscribed(topology.nodes);
      await victim.kill();
      const survivors = topology.nodes.filter((node) => node !== victim);
      await until(() => subscribed(survivors));
      expect(await (await subscribed(survivors)).send('PUBSUB', 'CHANNELS', '*hints')).not.toEqual([]);
      await Promise.all([takes, ...queues.map((queue) => queue.dispose({ timeout: 100 }))]);
    });
  },
  60_000,
);
