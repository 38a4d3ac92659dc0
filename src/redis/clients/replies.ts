import { inspect } from 'node:util';
import { SyncLinkedError } from '../../errors.js';
import type { Connection } from './client.js';

/**
 * The error replies with which Redis refuses a request for the time being, without having run it: while it loads its
 * data or runs a long script, is a replica or lacks replicas, cannot save, or is in a cluster that is changing.
 */
const PASSING = [
  'LOADING',
  'BUSY',
  'READONLY',
  'MASTERDOWN',
  'NOREPLICAS',
  'MISCONF',
  'TRYAGAIN',
  'CLUSTERDOWN',
  'NOTREADY',
];
/** A cluster client hands these on only when it has followed too many. For any other client they never pass. */
const REDIRECTS = ['MOVED', 'ASK'];

/** Returns the message of whatever was thrown. It never throws itself. */
export function messageOf(error: unknown): string {
  try {
    const { message, errors } = Object(error) as Partial<AggregateError>;
    if (Array.isArray(errors)) return [message, errors.map(messageOf).join('; ')].filter(Boolean).join(': ');
    if (typeof message === 'string') return message;
    return typeof error === 'string' ? error : inspect(error, { breakLength: Infinity });
  } catch {
    return 'an error whose message cannot be read';
  }
}

/** As `messageOf`, but never empty. */
export function reasonFor(error: unknown): string {
  return messageOf(error) || (error instanceof Error ? error.name : inspect(error));
}

/** An error reply begins with its code in capitals. What is not one is a fault of the connection, or of the client. */
export function codeOf(error: unknown): string | undefined {
  // Node words the failures of a socket as "read ECONNRESET", but some runtimes begin with the code.
  return 'errno' in Object(error) ? undefined : /^([A-Z][A-Z_]{2,}) /.exec(messageOf(error))?.[1];
}

/** Returns whether the same request may succeed later. */
export function isPassing(error: unknown, connection: Connection): boolean {
  if (!connection.isOpen() || error instanceof SyncLinkedError) return false;
  const code = codeOf(error);
  if (code === undefined) {
    // The clients of a group throw these too, while they have no node for a key.
    return connection.isGroup || !['TypeError', 'RangeError'].includes((Object(error) as Error).name);
  }
  return (
    PASSING.includes(code) ||
    (connection.isGroup && REDIRECTS.includes(code)) ||
    messageOf(error).startsWith('ERR max number of clients')
  );
}
