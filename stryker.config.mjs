// npm run test:mutation. It takes about half an hour on two cores, so CI does not run it.
export default {
  testRunner: 'jest',
  mutate: ['src/lock/**/*.ts', 'src/queue/**/*.ts'],
  jest: {
    configFile: 'jest.config.ts',
    enableFindRelatedTests: false,
    config: {
      testMatch: ['**/test/{lock,queue,concurrent,debug}/*.test.ts', '**/text.test.ts'],
      testTimeout: 10_000,
    },
  },
  concurrency: 2,
  timeoutMS: 15_000,
  reporters: ['progress-append-only', 'clear-text', 'json'],
  clearTextReporter: { reportTests: false, logTests: false },
  thresholds: { break: 90 },
};
