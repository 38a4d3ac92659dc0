import { hasMethod, wrongType } from '../checks.js';

/** The part of a node-redis client, as `createClient()` gives it, that a `RedisQueue` uses. */
export interface RedisClient {
  /** Whether it is connected or reconnecting. */
  readonly isOpen: boolean;
  /** Whether it is connected. */
  readonly isReady: boolean;
  /** Sends one command. */
  sendCommand(args: string[]): Promise<unknown>;
  /** Makes the client that listens for hints. */
  duplicate(): unknown;
}

export interface Subscriber {
  readonly isOpen: boolean;
  connect(): Promise<unknown>;
  subscribe(channel: string, listener: (message: unknown) => void): Promise<void>;
  on(event: 'error' | 'ready', listener: () => void): unknown;
  destroy(): void;
}

export function checkClient(client: RedisClient): RedisClient {
  // A cluster client has `masters`, and a `sendCommand` with other parameters.
  if (!hasMethod(client, 'sendCommand') || typeof client.isReady !== 'boolean' || 'masters' in client) {
    throw wrongType('client', "a client from createClient() of the package 'redis'", client);
  }
  if (!client.isReady)
    throw new TypeError('client must be connected, but is not. Await client.connect() first.');
  return client;
}

/** Sends a command past any type mapping that the user has set on the client. */
export function send(client: RedisClient, args: string[]): Promise<unknown> {
  const mappable = client as { sendCommand(args: string[], options: object): Promise<unknown> };
  return mappable.sendCommand(args, { typeMapping: {} });
}

export async function warnOfEviction(client: RedisClient): Promise<void> {
  // INFO works on hosted servers, which often disable CONFIG. Where it is refused too, there is nothing to tell.
  const info = await send(client, ['INFO', 'memory']).catch(() => '');
  const policy = /^maxmemory_policy:(\S+)/m.exec(String(info))?.[1];
  if (policy === undefined || policy === 'noeviction') return;
  process.emitWarning(
    `Redis has maxmemory-policy ${policy}, under which it may evict a queue's keys and lose its values. Set ` +
      'it to noeviction.',
    { code: 'SYNCLINKED_EVICTION_POLICY' },
  );
}
