// npm run test:mutation. It takes hours on two cores, so CI does not run it. SAMPLE=n mutates one part in n.
import { readdirSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';

const LINES_IN_PART = 12;
const sample = Number(process.env.SAMPLE ?? 1);
const files = ['wait', 'lock', 'work', 'tasks', 'queue'].flatMap((folder) =>
  readdirSync(`src/${folder}`)
    .sort()
    .map((name) => `src/${folder}/${name}`),
);

function partsOf(file) {
  const length = Math.ceil(readFileSync(file, 'utf8').split('\n').length / LINES_IN_PART);
  return Array.from({ length }, (_, i) => `${file}:${i * LINES_IN_PART + 1}-${(i + 1) * LINES_IN_PART}`);
}

export default {
  testRunner: 'jest',
  plugins: [import.meta.resolve('@stryker-mutator/jest-runner')],
  mutate: sample === 1 ? files : files.flatMap(partsOf).filter((_, i) => i % sample === 0),
  jest: {
    configFile: 'jest.config.ts',
    enableFindRelatedTests: false,
    config: {
      testMatch: ['**/mutation/suite.cjs'],
      // A short limit, since many mutants make a test wait for ever.
      testTimeout: 2500,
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
