import type { Config } from 'jest';

const config: Config = {
  roots: ['<rootDir>/src', '<rootDir>/test'],
  testMatch: ['**/*.test.ts'],
  // These need a server, a browser or a registry, and have commands of their own.
  testPathIgnorePatterns: ['/test/redis/', '/test/package/', '/test/runtimes/'],
  modulePathIgnorePatterns: ['<rootDir>/test/(bench|mutation|runtimes)/node_modules'],
  transform: { '\\.ts$': 'ts-jest' },
  moduleNameMapper: { '^(\\.{1,2}/.*)\\.js$': '$1' },
  // By default jest leaves one core free, which on two cores is half of them.
  maxWorkers: '100%',
  // In jest's sandbox each lookup of a global is slow. No test replaces these.
  sandboxInjectedGlobals: [
    'Array',
    'Infinity',
    'Map',
    'Math',
    'Number',
    'Object',
    'Reflect',
    'Set',
    'Symbol',
  ],
  testTimeout: 120_000,
  collectCoverageFrom: ['src/**/*.ts', '!src/redis/**'],
  coverageReporters: ['text'],
  coverageThreshold: { global: { lines: 95, branches: 95 } },
};

export default config;
