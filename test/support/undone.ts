import { withLocks } from '../../src';
import { Boom } from './random';

/** Makes changes and then fails, which must be the call's only error. */
export function undone(collections, change) {
  const fail = async (views) => (await change(...views), Promise.reject(new Boom()));
  return expect(withLocks(collections, fail, { rollback: true })).rejects.toThrow(Boom);
}
