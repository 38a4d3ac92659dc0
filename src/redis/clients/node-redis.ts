import { oneAtATime } from '../../wait/one-at-a-time.js';
import { ignore } from '../../wait/waiter.js';
import { withResolvers } from '../../wait/with-resolvers.js';
import { within } from '../../wait/timer.js';
import type { Connection } from './client.js';

/** The members of a node-redis client that are used here. */
export interface NodeRedis {
  readonly isOpen: boolean;
  readonly isReady?: boolean;
  readonly options?: { readonly keyPrefix?: string | Buffer };
  readonly _keyPrefix?: string | Buffer;
  on(event: string, listener: () => void): unknown;
  sendCommand(...args: unknown[]): Promise<unknown>;
  subscribe(channel: string, listener: unknown): Promise<unknown>;
  unsubscribe(channel: string, listener: unknown): Promise<unknown>;
  /** A Sentinel client of version 5 has none. */
  duplicate?(overrides?: object): NodeRedis;
  connect(): Promise<unknown>;
  destroy(): unknown;
}

const CURES = {
  plain: 'Set socket.socketTimeout, with a socket.reconnectStrategy, and add a watchdog',
  cluster: 'A node-redis cluster client that is in use cannot be cured of this: use ioredis',
  sentinel:
    'Set pingInterval and socket.socketTimeout, with a reconnectStrategy, in nodeClientOptions and sentinelClientOptions; or use ioredis',
};

export function adaptNodeRedis(client: NodeRedis, kind: keyof typeof CURES): Connection {
  const shared: Listening = { own: client, inTurn: oneAtATime(), close: ignore };
  return {
    keyPrefix: String(client._keyPrefix ?? client.options?.keyPrefix ?? ''),
    isGroup: kind !== 'plain',
    stallCure: CURES[kind],
    losses: 0,
    isOpen: () => client.isOpen,
    isReconnecting: () => kind === 'plain' && client.isOpen && !client.isReady,
    async send(args, key) {
      const route = kind === 'plain' ? [] : kind === 'cluster' ? [key, false] : [false];
      // The empty mapping gets past one that the user has set on the client.
      return await client.sendCommand(...route, args, { typeMapping: {} });
    },
    subscriber(onMessage, onReady) {
      const duplicate = client.duplicate?.(kind === 'cluster' ? { minimizeConnections: true } : undefined);
      const { own, inTurn, close } =
        duplicate === undefined ? shared : connect(duplicate, onReady, kind === 'plain');
      // A listener of its own, so that closing this subscriber does not unsubscribe its successor on a shared client.
      const listener: typeof onMessage = (hint, channel) => onMessage(hint, channel);
      return {
        subscribe: (channel) => inTurn(() => own.subscribe(channel, listener)),
        unsubscribe: (channel) => inTurn(() => own.unsubscribe(channel, listener)),
        close,
      };
    },
  };
}

/** A little more than the default `connectTimeout` of node-redis. */
const LONGEST_DIAL_MS = 6000;

/** A client to subscribe with. */
interface Listening {
  readonly own: NodeRedis;
  /** Runs changes one at a time: node-redis ignores an unsubscribe that overtakes the reply to its subscribe. */
  readonly inTurn: (change: () => Promise<unknown>) => Promise<unknown>;
  readonly close: () => void;
}

function connect(own: NodeRedis, onReady: () => void, isPlain: boolean): Listening {
  const inTurn = oneAtATime();
  let closed = false;
  const pendingChanges = (): Promise<void> => inTurn(() => Promise.resolve());
  // node-redis 5 ignores a `destroy()` while it dials, and keeps the socket for ever. A cluster or Sentinel client has
  // no event for the start of a dial, so `close` waits for the `connect` or `subscribe` that may be dialling.
  const waitForDial = isPlain ? watchDials(own) : () => within(LONGEST_DIAL_MS, pendingChanges());
  // Failures cost only time, since waiting calls also poll; the user's own client reports an outage.
  own.on('error', ignore);
  own.on('ready', onReady);
  const connecting = own.connect();
  inTurn(() => connecting).catch(ignore);
  return {
    own,
    inTurn: (change) => inTurn(() => (closed ? Promise.resolve() : change())),
    close() {
      closed = true;
      waitForDial()
        .then(() => own.isOpen && own.destroy())
        .catch(ignore);
    },
  };
}

/** Must be called before a plain client connects. Returns a function that waits until the client is not dialling. */
function watchDials(client: NodeRedis): () => Promise<void> {
  let dial = withResolvers<void>();
  const ended = (): void => process.nextTick(dial.resolve);
  client.on('reconnecting', () => {
    dial = withResolvers();
  });
  client.on('connect', ended);
  client.on('error', ended);
  return () => dial.promise;
}
