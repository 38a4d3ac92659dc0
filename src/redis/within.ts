import { Timer } from '../wait/timer.js';

/** Waits at most `ms` for a request, and resolves with whether it has ended. The request goes on either way. */
export function within(ms: number, request: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const timer = new Timer(ms, () => resolve(false));
    request.finally(() => timer.stop()).then(() => resolve(true), reject);
  });
}
