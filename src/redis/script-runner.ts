import { randomBytes } from 'node:crypto';
import { Timer } from '../wait/timer.js';
import { send, type RedisClient } from './client.js';
import { disposed, QueueMismatchError } from './errors.js';
import { FORMAT_VERSION, namesOf, scripts, type Script } from './scripts.js';

const FIRST_RETRY_MS = 10;
const LONGEST_RETRY_MS = 500;

/** A reply, and whether an earlier sending of the same request may have taken effect. */
export interface Outcome<R> {
  reply: R;
  resent: boolean;
}

/** Runs one queue's scripts. It resends a request until Redis answers, which every script tolerates. */
export class ScriptRunner {
  /** Tells this process's requests, values and leases from all others. */
  readonly session = randomBytes(9).toString('base64url');
  readonly channel: string;
  readonly #keys: string[];
  /** For each call under way, the function that abandons it. */
  readonly #calls = new Set<() => void>();
  #cut = false;

  constructor(
    readonly client: RedisClient,
    readonly name: string,
  ) {
    ({ keys: this.#keys, channel: this.channel } = namesOf(name));
  }

  get isReconnecting(): boolean {
    return this.client.isOpen && !this.client.isReady;
  }

  /** Fills the script cache, so that the first calls of different scripts run in the order made. */
  async load(): Promise<void> {
    await Promise.all(
      Object.values(scripts).map(({ source }) => send(this.client, ['SCRIPT', 'LOAD', source])),
    );
  }

  async run<R>(script: Script, args: readonly string[]): Promise<R> {
    return (await this.request<R>(script, args)).reply;
  }

  request<R>(script: Script, args: readonly string[]): Promise<Outcome<R>> {
    return new Promise((resolve, reject) => {
      if (this.#cut) throw disposed();
      let pause: Timer | undefined;
      const end = <V>(settle: (outcome: V) => void, outcome: V): void => {
        this.#calls.delete(abandon);
        pause?.stop();
        settle(outcome);
      };
      const abandon = (): void => end(reject, disposed());
      const attempt = (delay: number, resent: boolean): void => {
        const again = (sent: boolean): void => {
          if (this.#cut) return;
          pause = new Timer(delay, () => attempt(Math.min(2 * delay, LONGEST_RETRY_MS), resent || sent));
        };
        // The client's own offline queue would still send the request after `cut`.
        if (this.isReconnecting) return again(false);
        this.runOnce<R>(script, args).then(
          (reply) => end(resolve, { reply, resent }),
          (error) => (this.client.isOpen && isPassing(error) ? again(true) : end(reject, error)),
        );
      };
      this.#calls.add(abandon);
      attempt(FIRST_RETRY_MS, false);
    });
  }

  /** Sends a script once. `R` is the reply's shape, as the script's comment gives it. */
  async runOnce<R>(script: Script, args: readonly string[]): Promise<R> {
    const rest = [String(this.#keys.length), ...this.#keys, this.channel, ...args];
    try {
      return (await send(this.client, ['EVALSHA', script.sha, ...rest]).catch((error) => {
        if (!messageOf(error).startsWith('NOSCRIPT')) throw error;
        return send(this.client, ['EVAL', script.source, ...rest]);
      })) as R;
    } catch (error) {
      const version = /^SYNCLINKED_FORMAT (\S*)/.exec(messageOf(error))?.[1];
      throw version === undefined ? error : this.#mismatch(version);
    }
  }

  /** Rejects every call that is under way, and all later ones. */
  cut(): void {
    this.#cut = true;
    for (const abandon of this.#calls) abandon();
  }

  #mismatch(version: string): QueueMismatchError {
    const problem =
      version === 'none'
        ? 'is no longer in Redis: it was deleted, evicted or lost in a restart. Open it again to make it anew.'
        : `has format version ${version}, but this release reads version ${FORMAT_VERSION}. Upgrade synclinked.`;
    return new QueueMismatchError(`The queue ${JSON.stringify(this.name)} ${problem}`);
  }
}

export function messageOf(error: unknown): string {
  return String((error as { message?: unknown } | undefined)?.message ?? error);
}

/** An error reply begins with its code in capitals. What is not one is a fault of the connection. */
function isPassing(error: unknown): boolean {
  if (error instanceof QueueMismatchError || error instanceof TypeError) return false;
  const code = /^([A-Z]{3,}) /.exec(messageOf(error))?.[1];
  return code === undefined || ['LOADING', 'BUSY', 'TRYAGAIN', 'MASTERDOWN', 'CLUSTERDOWN'].includes(code);
}
