import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';

/** The folders of `src` that each folder may import, besides `errors.ts` and `checks.ts`. */
const layers = {
  order: [],
  collections: ['order'],
  lock: [],
  concurrent: ['order', 'collections', 'lock'],
  queue: ['order', 'collections', 'lock'],
  iter: ['order'],
  redis: ['lock', 'queue'],
  debug: ['lock'],
};

/** The only imports from outside the package, by folder. */
const outside = { lock: ['async-mutex'], redis: ['node:.*'], debug: ['node:.*'] };

const allowOnly = (files, patterns, message) => ({
  files,
  rules: {
    'no-restricted-imports': ['error', { patterns: [{ regex: `^(?!(${patterns.join('|')})$)`, message }] }],
  },
});

export default defineConfig(
  { ignores: ['dist', 'coverage', 'reports', '.stryker-tmp', 'docs/reference'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  // Prettier breaks a chain before `[Symbol.asyncIterator]`, which this rule forbids.
  { rules: { 'no-unexpected-multiline': 'off' } },
  {
    files: ['**/*.{mjs,cjs}'],
    // typescript-eslint turns this rule off for TypeScript alone; these scripts use Node's globals.
    rules: { 'no-undef': 'off', '@typescript-eslint/no-require-imports': 'off' },
  },
  {
    files: ['src/**/*.ts'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      // Abort reasons and users' errors pass through unchanged, whatever they are.
      '@typescript-eslint/prefer-promise-reject-errors': 'off',
      '@typescript-eslint/only-throw-error': 'off',
      // `async` is how a method turns a bad argument into a rejection.
      '@typescript-eslint/require-await': 'off',
    },
  },
  allowOnly(['src/*.ts'], ['\\./(?!redis/|debug/).*'], 'The main entry stays free of Node and Redis.'),
  Object.entries(layers).map(([folder, below]) =>
    allowOnly(
      [`src/${folder}/**/*.ts`],
      [
        '\\./[^/]+',
        '\\.\\./(errors|checks)\\.js',
        ...below.map((name) => `\\.\\./${name}/[^/]+`),
        ...(outside[folder] ?? []),
      ],
      `See docs/architecture.md for what ${folder}/ may import.`,
    ),
  ),
);
