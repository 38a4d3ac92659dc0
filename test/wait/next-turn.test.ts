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

test.each([
  ['Node', undefined, 2],
  ['a browser', { userAgent: 'Mozilla/5.0' }, 2],
  ['workerd', { userAgent: 'Cloudflare-Workers' }, 0],
  ['Bun 1.3', { userAgent: 'Bun/1.3.14' }, 0],
  ['Bun 1.4', { userAgent: 'Bun/1.4.0' }, 2],
  ['Bun 1.30', { userAgent: 'Bun/1.30.0' }, 2],
])('on %s with navigator %j, a turn takes %i messages', async (_, navigator, messages) => {
  const before = Object.getOwnPropertyDescriptor(globalThis, 'navigator') ?? {
    value: undefined,
    configurable: true,
  };
  Object.defineProperty(globalThis, 'navigator', { value: navigator, configurable: true });
  const post = jest.spyOn(MessagePort.prototype, 'postMessage');
  try {
    await nextTurn();
    expect(post).toHaveBeenCalledTimes(messages);
  } finally {
    post.mockRestore();
    Object.defineProperty(globalThis, 'navigator', before);
  }
});
