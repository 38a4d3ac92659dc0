import { hasMethod, wrongType } from '../checks.js';
import { ignore } from '../wait/waiter.js';
import type { AnyRedisClient, Connection } from './client.js';

// The members of the clients that are used here. The public interfaces name only enough to tell the kinds apart.

interface Options {
  readonly keyPrefix?: string | Buffer;
}

interface Emitter {
  on(event: string, listener: (...args: never[]) => void): unknown;
}

interface NodeRedis extends Emitter {
  readonly isOpen: boolean;
  readonly isReady?: boolean;
  readonly options?: Options;
  readonly _keyPrefix?: Options['keyPrefix'];
  sendCommand(...args: unknown[]): Promise<unknown>;
  subscribe(channel: string, listener: unknown): Promise<unknown>;
  unsubscribe(channel: string, listener: unknown): Promise<unknown>;
  duplicate(): NodeRedis;
  connect(): Promise<unknown>;
  destroy(): void;
}

interface IoRedis extends Emitter {
  readonly status: string;
  readonly isCluster?: boolean;
  readonly manuallyClosing?: boolean;
  readonly options: Options;
  call(...args: unknown[]): Promise<unknown>;
  sendCommand(command: unknown): unknown;
  subscribe(channel: string): Promise<unknown>;
  unsubscribe(channel: string): Promise<unknown>;
  duplicate(...overrides: object[]): IoRedis;
  disconnect(): void;
}

const connections = new WeakMap<object, Connection>();

/** Gives the one connection of a client, which all its queues share. */
export function connectionOf(client: AnyRedisClient): Connection {
  const connection = connections.get(client) ?? adapt(client);
  connections.set(client, connection);
  // ioredis connects by itself, and queues commands until then.
  if (!connection.isOpen())
    throw new TypeError('client must be connected, but is not. Await client.connect() first.');
  return connection;
}

function adapt(client: object): Connection {
  if (hasMethod(client, 'sendCommand')) {
    if (hasMethod(client, 'call') && 'status' in client) return ioRedis(client as IoRedis);
    if ('masters' in client) return nodeRedis(client as object as NodeRedis, 'cluster');
    if (hasMethod(client, 'getSentinelNode')) return nodeRedis(client as NodeRedis, 'sentinel');
    if ('isReady' in client) return nodeRedis(client as NodeRedis, 'plain');
  }
  throw wrongType(
    'client',
    "a client from createClient(), createCluster() or createSentinel() of 'redis', or of 'ioredis'",
    client,
  );
}

function nodeRedis(client: NodeRedis, kind: 'plain' | 'cluster' | 'sentinel'): Connection {
  const group: Listening = { own: client, inTurn: turnsAfter(Promise.resolve()), close: ignore };
  return {
    keyPrefix: String(client._keyPrefix ?? client.options?.keyPrefix ?? ''),
    isGroup: kind !== 'plain',
    losses: 0,
    isOpen: () => client.isOpen,
    isReconnecting: () => kind === 'plain' && client.isOpen && !client.isReady,
    async send(args, key) {
      const route = kind === 'plain' ? [] : kind === 'cluster' ? [key, false] : [false];
      // The empty mapping gets past one that the user has set on the client.
      return await client.sendCommand(...route, args, { typeMapping: {} });
    },
    subscriber(onMessage, onReady) {
      // The clients of a group keep a connection for subscriptions themselves.
      const { own, inTurn, close } = kind === 'plain' ? duplicateOf(client, onReady) : group;
      return {
        subscribe: (channel) => inTurn(() => own.subscribe(channel, onMessage)),
        unsubscribe: (channel) => inTurn(() => own.unsubscribe(channel, onMessage)),
        close,
      };
    },
  };
}

/** A node-redis client to subscribe with. */
interface Listening {
  readonly own: NodeRedis;
  /** Runs changes one at a time: node-redis ignores an unsubscribe that overtakes the reply to its subscribe. */
  readonly inTurn: (change: () => Promise<unknown>) => Promise<unknown>;
  readonly close: () => void;
}

function turnsAfter(last: Promise<unknown>): Listening['inTurn'] {
  return (change) => (last = last.then(change, change));
}

function duplicateOf(client: NodeRedis, onReady: () => void): Listening {
  const own = client.duplicate();
  let dialling = true;
  let closed = false;
  // node-redis 5 does not see a `destroy()` while it dials, and keeps the socket for ever.
  const destroy = (): void => void (closed && !dialling && own.isOpen && own.destroy());
  const dialled = (): void => {
    dialling = false;
    process.nextTick(destroy);
  };
  own.on('reconnecting', () => (dialling = true));
  own.on('connect', dialled);
  // Failures cost only time, since waiting calls also poll; the user's own client reports an outage.
  own.on('error', dialled);
  own.on('ready', onReady);
  return { own, inTurn: turnsAfter(own.connect()), close: () => ((closed = true), destroy()) };
}

function ioRedis(client: IoRedis): Connection {
  // ioredis prefixes the keys of a script, which would hide a queue that was stored without the prefix.
  const unprefixed = Object.create(client, {
    options: { value: { ...client.options, keyPrefix: '', enableAutoPipelining: false } },
    sendCommand: { value: (command: unknown) => client.sendCommand(command) },
  }) as IoRedis;
  // One that is disconnected between two attempts to connect keeps its status.
  const isOpen = (): boolean =>
    client.status !== 'end' && !(client.manuallyClosing && client.status === 'reconnecting');
  let losses = 0;
  client.on(client.isCluster ? '-node' : 'close', () => losses++);
  return {
    keyPrefix: String(client.options.keyPrefix ?? ''),
    get losses() {
      return losses;
    },
    isGroup: client.isCluster === true,
    isOpen,
    isReconnecting: () =>
      isOpen() && ['close', 'reconnecting', 'connecting', 'connect'].includes(client.status),
    send: async ([command, ...args]) => await unprefixed.call(command, args),
    subscriber(onMessage, onReady) {
      const options = {
        lazyConnect: false,
        enableOfflineQueue: true,
        autoResubscribe: true,
        enableReadyCheck: false,
      };
      const own = client.isCluster ? client.duplicate([], options) : client.duplicate(options);
      own.on('error', ignore);
      own.on('ready', onReady);
      own.on('message', (channel: string, hint: string) => onMessage(hint, channel));
      return {
        subscribe: (channel) => own.subscribe(channel),
        unsubscribe: (channel) => own.unsubscribe(channel),
        close: () => own.disconnect(),
      };
    },
  };
}
