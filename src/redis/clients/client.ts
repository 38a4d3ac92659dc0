/** The part of a node-redis client, as `createClient()` returns it, that a `RedisQueue` uses. */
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

/** What marks a node-redis client from `createCluster()` or `createSentinel()`. */
export interface RedisGroupClient {
  /** Whether it is connected or reconnecting. */
  readonly isOpen: boolean;
  /** Sends one command. */
  sendCommand(...args: never[]): Promise<unknown>;
  /** Listens for hints. */
  subscribe(...args: never[]): unknown;
}

/** What marks an ioredis client: a `Redis`, with or without sentinels, or a `Cluster`. */
export interface IoRedisClient {
  /** The state of its connection. */
  readonly status: string;
  /** Sends one command. */
  call(command: string, ...args: string[]): Promise<unknown>;
  /** Makes the client that listens for hints. */
  duplicate(): unknown;
}

/** Any client that a `RedisQueue` takes. */
export type AnyRedisClient = RedisClient | RedisGroupClient | IoRedisClient;

/** A client of any kind, as the rest of this folder sees it. */
export interface Connection {
  /** What the client would put before keys. `send` does not. */
  readonly keyPrefix: string;
  /** Whether it finds the node for each request by itself. */
  readonly isGroup: boolean;
  /** Names the settings with which this kind of client gives up on a silent connection. */
  readonly stallCure: string;
  /** How many connections the client has lost, if it resends their requests without telling. */
  readonly losses: number;
  isOpen(): boolean;
  /** Whether it is known to be between two connections. */
  isReconnecting(): boolean;
  /** @param key - Says which shard it is for. */
  send(args: string[], key: string): Promise<unknown>;
  /** @param onReady - Called each time the subscriber connects, if the client reports that. */
  subscriber(onMessage: (hint: unknown, channel: unknown) => void, onReady: () => void): Subscriber;
}

export interface Subscriber {
  subscribe(channel: string): Promise<unknown>;
  unsubscribe(channel: string): Promise<unknown>;
  close(): void;
}
