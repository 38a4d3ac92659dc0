import { warn } from '../work/notify.js';

const WARNINGS = {
  EVICTION_POLICY: (policy: string) =>
    `Redis has maxmemory-policy ${policy}, under which it may evict a queue's keys and lose its values. Set it to noeviction.`,
  NO_HINTS: (channel: string) =>
    `The Redis user may not publish or subscribe to ${channel}, so each waiting call is up to a second late. Add the ` +
    'channel to its ACL (&pattern), with +publish +subscribe +unsubscribe.',
  UNPREFIXED_QUEUE: (queue: string) =>
    `The queue ${queue} was stored by synclinked 0.1, which ignored keyPrefix, so clients with other prefixes share ` +
    'it. To move it, let it drain, call RedisQueue.delete() and open it again; or stop its processes and RENAME each ' +
    'of its keys with the prefix in front.',
  LATE_SUCCESS: (queue: string) =>
    `A handler of the queue ${queue} succeeded after its lease had run out, so the value may have been handled twice. ` +
    'A handler that blocks the event loop cannot be renewed: raise leaseTime.',
  LAST_ATTEMPT: (queue: string) =>
    `A value of the queue ${queue} may crash its process: its lease has expired three times in a row. It gets a last ` +
    'attempt alone, so all Redis consumers of this process take no values until that has ended, for at most leaseTime.',
  UNSTORED_ACKS: (queue: string) =>
    `A consumer of the queue ${queue} has stopped before Redis confirmed its last acks. They are sent until the queue ` +
    'is disposed; if they never arrive, those values are delivered again.',
  NO_FAILOVER_DETECTOR: (name: string) =>
    `The ioredis client for the Sentinel group ${name} has no failoverDetector. After a failover it goes on writing to ` +
    'the old primary for some seconds, and those puts are lost. Set failoverDetector: true.',
  NO_ANSWER: (cure: string) =>
    "Redis has not answered for ten seconds, and a queue's calls are waiting. Without the right settings, a client " +
    `waits on a silent connection or a dead primary for ever. ${cure}; see "Production" in docs/redis.md.`,
  WRITES_REFUSED: (reply: string) =>
    `Redis keeps refusing a queue's requests, and its calls are waiting: ${reply}` +
    (reply.startsWith('READONLY')
      ? ' If the primary has moved behind one address, the client must reconnect: see "Production" in docs/redis.md.'
      : ''),
};

export function warnOf(kind: keyof typeof WARNINGS, subject: string): void {
  warn(kind, WARNINGS[kind](subject));
}
