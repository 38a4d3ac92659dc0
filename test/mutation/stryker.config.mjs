// npm run test:mutation. It takes about an hour on two cores, so CI does not run it.
import { resolve } from 'node:path';

export default {
  testRunner: 'jest',
  plugins: [import.meta.resolve('@stryker-mutator/jest-runner')],
  mutate: ['src/{wait,lock,work,queue}/**/*.ts'],
  jest: {
    configFile: 'jest.config.ts',
    enableFindRelatedTests: false,
    // A short limit, without the tests of scale, since many mutants make a test wait for ever.
    config: {
      testMatch: [
        '**/test/{wait,lock,work,queue,concurrent}/!(scale|linear).test.ts',
        '**/{text,detect-deadlocks}.test.ts',
      ],
      testTimeout: 1500,
      testEnvironment: resolve('test/mutation/bail-environment.cjs'),
    },
  },
  testRunnerNodeArgs: ['--unhandled-rejections=none'],
  ignorePatterns: ['dist', 'docs', 'coverage', 'test/bench'],
  ignoreStatic: true,
  concurrency: 2,
  timeoutMS: 3000,
  reporters: ['progress-append-only', 'clear-text', 'json'],
  clearTextReporter: { reportTests: false, logTests: false },
  thresholds: { break: 90 },
};
