type SetTimeout = ((run: () => void) => unknown) & { clock?: { _setTimeout?: SetTimeout } };

/** The fake timers of jest, vitest and sinon may be installed before this module loads. They keep the real function. */
function findRealSetTimeout(): SetTimeout {
  const current: SetTimeout = setTimeout;
  return current.clock?._setTimeout ?? current;
}

const realSetTimeout = /* @__PURE__ */ findRealSetTimeout();

/** A message is faster than a timer. Returns `undefined` where a message would not let the event loop turn. */
function openChannel(): InstanceType<typeof MessageChannel> | undefined {
  try {
    const { navigator } = globalThis as { navigator?: { userAgent?: string } };
    // workerd, and Bun before 1.4, deliver messages without running any timer in between.
    const starvesTimers = /^(Cloudflare-Workers|Bun\/1\.[0-3]\.)/.test(navigator?.userAgent ?? '');
    return starvesTimers ? undefined : new MessageChannel();
  } catch {
    // jsdom and Hermes have no MessageChannel, and in the edge runtime of Next.js it throws.
    return undefined;
  }
}

function nextTask(): Promise<void> {
  return new Promise((resume) => {
    // A fresh channel each time, since Node delivers up to 1,000 messages of one port without running a timer.
    const channel = openChannel();
    if (channel === undefined) {
      realSetTimeout(resume);
      return;
    }
    (channel.port1 as { onmessage?: () => void }).onmessage = () => resume(channel.port1.close());
    channel.port2.postMessage(0);
  });
}

/** Resolves once due timers and I/O have run. Fake timers do not hold it back. */
export function nextTurn(): Promise<unknown> {
  // One task can run in the same turn of the event loop that queued it.
  return nextTask().then(nextTask);
}
