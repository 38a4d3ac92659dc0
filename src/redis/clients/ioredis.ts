import { ignore } from '../../wait/waiter.js';
import { warnOf } from '../warnings.js';
import type { Connection } from './client.js';

/** The members of an ioredis client that are used here. */
export interface IoRedis {
  readonly status: string;
  readonly isCluster?: boolean;
  readonly manuallyClosing?: boolean;
  readonly options: {
    readonly keyPrefix?: string | Buffer;
    readonly sentinels?: unknown;
    readonly name?: string;
    readonly failoverDetector?: boolean;
    readonly autoResendUnfulfilledCommands?: boolean;
  };
  on(event: string, listener: (...args: never[]) => void): unknown;
  call(...args: unknown[]): Promise<unknown>;
  sendCommand(command: unknown): unknown;
  subscribe(channel: string): Promise<unknown>;
  unsubscribe(channel: string): Promise<unknown>;
  duplicate(...overrides: object[]): IoRedis;
  disconnect(): void;
  refreshSlotsCache?(): void;
}

/** Resubscribing is left to `Hints`: ioredis 5 does not handle the failure of its own attempt, which ends the process. */
const SUBSCRIBER_OPTIONS = {
  lazyConnect: false,
  enableOfflineQueue: true,
  autoResubscribe: false,
  enableReadyCheck: false,
  failoverDetector: false,
};

export function adaptIoRedis(client: IoRedis): Connection {
  const {
    keyPrefix = '',
    sentinels,
    name = '',
    failoverDetector,
    autoResendUnfulfilledCommands,
  } = client.options;
  if (sentinels && !failoverDetector) warnOf('NO_FAILOVER_DETECTOR', JSON.stringify(name));
  // ioredis prefixes the keys of a script, which would hide a queue that was stored without the prefix.
  const unprefixed = Object.create(client, {
    options: { value: { ...client.options, keyPrefix: '', enableAutoPipelining: false } },
    sendCommand: { value: (command: unknown) => client.sendCommand(command) },
  }) as IoRedis;
  // A client that is disconnected between two attempts to connect keeps its status.
  const isOpen = (): boolean =>
    client.status !== 'end' && !(client.manuallyClosing && client.status === 'reconnecting');

  let losses = 0;
  /** When ioredis 5 is told not to resend the requests of a lost connection, it never settles them. */
  const unanswered = new Set<(error: Error) => void>();
  client.on(client.isCluster ? '-node' : 'close', () => {
    losses++;
    for (const reject of unanswered) reject(new Error('The connection to Redis was lost.'));
    unanswered.clear();
  });
  const failOnLoss = (request: Promise<unknown>): Promise<unknown> =>
    new Promise((resolve, reject) => {
      unanswered.add(reject);
      request.finally(() => unanswered.delete(reject)).then(resolve, reject);
    });

  return {
    keyPrefix: String(keyPrefix),
    isGroup: client.isCluster === true,
    stallCure: client.isCluster
      ? 'Set redisOptions.socketTimeout and slotsRefreshInterval'
      : `Set socketTimeout${sentinels ? ' and failoverDetector' : ''}`,
    get losses() {
      return losses;
    },
    isOpen,
    isReconnecting: () =>
      isOpen() && ['close', 'reconnecting', 'connecting', 'connect'].includes(client.status),
    async send([command, ...args]) {
      const request = unprefixed.call(command, args);
      try {
        return await (autoResendUnfulfilledCommands === false ? failOnLoss(request) : request);
      } catch (error) {
        // A listener of 'end' may connect the client again, as the manual advises under Sentinel.
        if (client.status === 'end') await new Promise((resume) => process.nextTick(resume));
        throw error;
      }
    },
    subscriber(onMessage, onReady) {
      const own = client.isCluster
        ? client.duplicate([], SUBSCRIBER_OPTIONS)
        : client.duplicate(SUBSCRIBER_OPTIONS);
      own.on('error', ignore);
      own.on('ready', onReady);
      own.on('message', (channel: string, hint: string) => onMessage(hint, channel));
      return {
        subscribe: (channel) => own.subscribe(channel),
        unsubscribe: (channel) => own.unsubscribe(channel),
        close() {
          // An ioredis 5 cluster that is disconnected during a refresh would refresh for ever, and keep the process alive.
          if (own.isCluster) own.refreshSlotsCache = ignore;
          own.disconnect();
        },
      };
    },
  };
}
