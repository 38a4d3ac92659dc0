import { nextTurn } from '../../src/wait/next-turn';
import { blocked, useFakeTimers } from '../support/async';

useFakeTimers();

const refusing = () => {
  throw new Error('A Node.js API is used which is not supported in the Edge Runtime.');
};

test.each([
  ['is missing', 'MessageChannel', { value: undefined }],
  ['throws when it is looked up', 'MessageChannel', { get: refusing }],
  ['lets no timer run', 'navigator', { value: { userAgent: 'Cloudflare-Workers' } }],
])('the event loop turns under fake timers where MessageChannel %s', async (_, name, descriptor) => {
  const before = Object.getOwnPropertyDescriptor(globalThis, name) ?? {
    value: undefined,
    configurable: true,
  };
  Object.defineProperty(globalThis, name, { ...descriptor, configurable: true });
  try {
    let turned = false;
    void blocked().then(() => (turned = true));
    await nextTurn();
    expect(turned).toBe(true);
  } finally {
    Object.defineProperty(globalThis, name, before);
  }
});
