import { EventEmitter, once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import IoRedis from 'ioredis';
import IoRedis5 from 'ioredis5';
import * as redis5 from 'redis';
import * as redis6 from 'redis6';
import { root } from '../support/child';
import { range } from '../support/random';
import { connectTo, startRedis, startSentinel, until } from './server';

const host = '127.0.0.1';
const quiet = (client) => client.on('error', () => {});

async function withAdmin(starting) {
  const server = await starting;
  const admin = await connectTo(server.url);
  const stop = server.stop;
  return Object.assign(server, {
    admin,
    send: (...args) => admin.sendCommand(args.map(String)),
    stop: () => (admin.destroy(), stop()),
  });
}

/** Each gives `{ nodes, stop }`, where a node has `send` for commands of the test's own. */
export const topologies = {
  plain: async (...settings) => group([await withAdmin(startRedis(...settings))]),

  /** With `replicaOfKey`, a fourth node is a replica of that key's primary, which is then the first node. */
  async cluster({ replicaOfKey } = {}) {
    const settings = ['--cluster-enabled', 'yes', '--cluster-port', '{spare}', ...QUICK_SYNC];
    if (replicaOfKey) settings.push('--cluster-node-timeout', '2000');
    const nodes = await Promise.all(
      range(replicaOfKey ? 4 : 3).map(() => withAdmin(startRedis(...settings))),
    );
    const firstShard = replicaOfKey
      ? Math.floor((await nodes[0].send('CLUSTER', 'KEYSLOT', replicaOfKey)) / 5462)
      : 0;
    for (const [i, node] of nodes.entries()) {
      const firstSlot = ((firstShard + i) % 3) * 5462;
      node.id = await node.send('CLUSTER', 'MYID');
      if (i < 3) await node.send('CLUSTER', 'ADDSLOTSRANGE', firstSlot, Math.min(16383, firstSlot + 5461));
      await node.send('CLUSTER', 'SET-CONFIG-EPOCH', i + 1);
    }
    for (const node of nodes)
      for (const { port, spare } of nodes.slice(nodes.indexOf(node) + 1))
        await node.send('CLUSTER', 'MEET', host, port, spare);
    const untilAll = async (command, pattern) => {
      for (const node of nodes) await until(async () => pattern.test(await node.send('CLUSTER', command)));
    };
    await untilAll('INFO', /cluster_state:ok/);
    if (replicaOfKey) {
      await nodes[3].send('CLUSTER', 'REPLICATE', nodes[0].id);
      await Promise.all([untilAll('NODES', /slave/), untilReplicated(nodes[0], `{${replicaOfKey}}probe`)]);
    }
    return group(nodes);
  },

  /** The nodes are the primary, its replica and one sentinel. */
  async sentinel() {
    const { nodes } = await startPair();
    const sentinel = await withAdmin(startSentinel(nodes[0]));
    await until(async () =>
      /master-link-status,ok/.test(String(await sentinel.send('SENTINEL', 'REPLICAS', 'main'))),
    );
    return group([...nodes, sentinel]);
  },
};

const QUICK_SYNC = ['--repl-diskless-sync-delay', '0'];

/** The nodes are a primary and its replica. */
export async function startPair() {
  const primary = await withAdmin(startRedis(...QUICK_SYNC));
  const replica = await withAdmin(startRedis('--replicaof', host, String(primary.port)));
  await untilReplicated(primary, 'probe');
  return group([primary, replica]);
}

async function untilReplicated(primary, key) {
  await until(async () => /state=online/.test(await primary.send('INFO', 'replication')));
  // The stream of writes begins only with the replica's first acknowledgement.
  await Promise.all([primary.send('SET', key, 1), primary.send('WAIT', 1, 0)]);
}

const group = (nodes) => ({ nodes, stop: () => Promise.all(nodes.map((node) => node.stop())) });
const addressOf = ({ port }) => ({ host, port });

/** Runs a block of "Production" in the manual. Only the client of one topology is really made, by `make(options)`. */
function fromManual(library, kind, make) {
  const manual = readFileSync(join(root, 'docs/redis.md'), 'utf8');
  const [, code] = new RegExp(`With ${library}:\\s+\`\`\`js(.*?)\`\`\``, 's').exec(manual);
  const kinds = ['plain', 'cluster', 'sentinel'];
  function create(...args) {
    const options = Object.entries(args.at(-1)).filter(([, value]) => value !== undefined);
    return kinds.shift() === kind ? quiet(make(Object.fromEntries(options))) : new EventEmitter();
  }
  const constructors = ['createClient', 'createCluster', 'createSentinel', 'Redis'];
  const addresses = ['url', 'rootNodes', 'name', 'sentinelRootNodes', 'host', 'port', 'nodes', 'sentinels'];
  const block = new Function(...constructors, ...addresses, `${code}; return ${kind};`);
  return block(...constructors.map(() => Object.assign(create, { Cluster: create })));
}

/** `makers` has a function for each topology, from its nodes and the options to a client. */
function connectors(library, makers, connect) {
  const connector = (kind) => async (topology, overrides) => {
    const client = fromManual(library, kind, (options) =>
      makers[kind](topology.nodes, { ...options, ...overrides }),
    );
    await connect(client, kind);
    return client;
  };
  return Object.fromEntries(Object.keys(makers).map((kind) => [kind, connector(kind)]));
}

const nodeRedis = ({ createClient, createCluster, createSentinel }) =>
  connectors(
    'node-redis',
    {
      plain: ([{ url }], options) => createClient({ url, ...options }),
      cluster: (nodes, options) =>
        createCluster({ rootNodes: nodes.map(({ url }) => ({ url })), ...options }),
      sentinel: (nodes, options) =>
        createSentinel({ name: 'main', sentinelRootNodes: [addressOf(nodes[2])], ...options }),
    },
    (client) => client.connect(),
  );

const ioRedis = (Redis) =>
  connectors(
    'ioredis',
    {
      plain: ([node], options) => new Redis({ ...addressOf(node), ...options }),
      cluster: (nodes, options) => new Redis.Cluster(nodes.map(addressOf), options),
      sentinel: (nodes, options) => new Redis({ name: 'main', sentinels: [addressOf(nodes[2])], ...options }),
    },
    (client, kind) => kind === 'sentinel' && once(client, 'ready'),
  );

/** For each library, the way to connect to each topology, with the settings of the manual. */
export const libraries = {
  'node-redis 5': nodeRedis(redis5),
  'node-redis 6': nodeRedis(redis6),
  'ioredis 5': ioRedis(IoRedis5),
  'ioredis 6': ioRedis(IoRedis),
};

/** Options that undo those settings for a plain client. */
export const withoutTimeouts = {
  socket: { reconnectStrategy: 20 },
  pingInterval: undefined,
  socketTimeout: undefined,
};

export function disconnect(client) {
  // As for the library's own subscriber: an ioredis 5 cluster could otherwise refresh its slots for ever.
  if (client.isCluster) client.refreshSlotsCache = () => {};
  if (!client.destroy) return client.disconnect();
  // A node-redis 5 client that is destroyed while it dials connects all the same, and would then ping for ever.
  if (client.options) client.options.pingInterval = 0;
  return client.isOpen && client.destroy();
}
