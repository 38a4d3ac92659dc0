import type { Sink } from '../work/put-all.js';
import type { Dispatcher } from './dispatcher.js';

/** Returns what `putAll` needs from an in-memory queue. */
export function sinkOf<T>(dispatcher: Dispatcher<T>): Sink<T> {
  const { guard, handOff, lifecycle } = dispatcher;
  return {
    pacer: dispatcher.pacer,
    putOne: (value, limits) => dispatcher.put('putAll', value, false, limits),
    putFrom: (feed, limits) => dispatcher.putFrom(feed, limits),
    countFeed: (change) => handOff.countFeed(change),
    onClosed(listener) {
      const refuse = (): void => listener(() => lifecycle.refusal('putAll', undefined));
      if (lifecycle.closed) refuse();
      return lifecycle.addListener(refuse);
    },
    dropLater(value) {
      void guard.schedule(() => dispatcher.drop(value));
    },
  };
}
