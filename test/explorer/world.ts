import { Pacer } from '../../src/wait/pacer';
import { blocked } from '../support/async';

/**
 * Runs `body` in a world where a fast-check scheduler decides who goes on after a `pause()`, and time passes only
 * when a task fires a timer.
 */
export async function inWorld(scheduler, body) {
  const { setTimeout, clearTimeout, MessageChannel } = globalThis;
  const { pause: pace } = Pacer.prototype;
  const timers = new Set();
  let time = 0;
  globalThis.setTimeout = (fire, ms) => (timers.add((fire = { fire, due: time + ms })), fire);
  globalThis.clearTimeout = (timer) => timers.delete(timer);
  performance.now = () => time;
  const pause = () => scheduler.schedule(Promise.resolve());
  // The library lets the event loop turn by posting a message, so the scheduler decides when a time slice ends too.
  globalThis.MessageChannel = class {
    port1 = { close() {} };
    port2 = { postMessage: () => void pause().then(() => this.port1.onmessage()) };
  };
  try {
    await body({
      timers,
      pause,
      /** Makes every third call that a pacer counts the end of a time slice, without moving the clock. */
      useUpSlices() {
        let [calls, turn] = [0, undefined];
        Pacer.prototype.pause = () => {
          if (++calls % 3 === 0) turn ??= pause().then(() => (turn = undefined));
          return turn;
        };
      },
      /** Fires the oldest timer, or with `newest` the newest. */
      fireTimer(newest) {
        const timer = [...timers].at(newest ? -1 : 0);
        if (!timers.delete(timer)) return;
        time = Math.max(time, timer.due);
        timer.fire();
      },
      async rest() {
        do await scheduler.waitIdle().then(blocked);
        while (scheduler.count() > 0);
      },
      /** Makes the calls of one task, each with its timing. */
      async runTask(calls, perform) {
        for (const call of calls) {
          if (call.pause) await pause();
          for (let tick = 0; tick < call.ticks; tick++) await null;
          const done = perform(call);
          if (!call.detached) await done;
        }
      },
    });
  } finally {
    Object.assign(globalThis, { setTimeout, clearTimeout, MessageChannel });
    Pacer.prototype.pause = pace;
    delete performance.now;
  }
}
