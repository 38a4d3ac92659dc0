export interface Cancellable {
  cancel(reason: unknown): void;
}

/** All watchers of a signal share one listener: Node warns from the eleventh, and adds each in O(n). */
const watchers = new WeakMap<AbortSignal, { targets: Set<Cancellable>; listener: () => void }>();

export function watchAbort(signal: AbortSignal, target: Cancellable): void {
  let entry = watchers.get(signal);
  if (entry === undefined) {
    const targets = new Set<Cancellable>();
    const listener = (): void => {
      // Anyone can dispatch an 'abort' event on a signal that is not aborted.
      if (signal.aborted) for (const each of targets) each.cancel(signal.reason);
    };
    watchers.set(signal, (entry = { targets, listener }));
    signal.addEventListener('abort', listener);
  }
  entry.targets.add(target);
}

export function unwatchAbort(signal: AbortSignal, target: Cancellable): void {
  const entry = watchers.get(signal);
  if (!entry?.targets.delete(target) || entry.targets.size > 0) return;
  watchers.delete(signal);
  signal.removeEventListener('abort', entry.listener);
}
