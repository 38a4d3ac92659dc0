import { readFileSync } from 'node:fs';
import { dirname, relative, resolve, sep } from 'node:path';
import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';

/** The folders of `src` that each folder may import, besides the `shared` files. */
const layers = {
  order: [],
  wait: [],
  collections: ['order'],
  lock: ['wait'],
  work: ['wait'],
  concurrent: ['order', 'collections', 'wait', 'lock'],
  queue: ['order', 'collections', 'wait', 'lock', 'work'],
  tasks: ['wait', 'work'],
  iter: ['order', 'wait'],
  redis: ['wait', 'work'],
  debug: ['wait', 'lock'],
};
const shared = ['errors', 'checks', 'interop', 'signals', 'sources', 'key-table'];
const structures = ['base', 'list', 'skip-list', 'multiset', 'intrusive', 'map', 'heap', 'ring'];
/** The folders of `test` that mirror none of `src`. */
const testOnly = ['bench', 'docs', 'explorer', 'memory', 'mutation', 'package', 'runtimes', 'support'];

/** The only imports from outside the package, by folder. */
const outside = { lock: /^async-mutex$/, redis: /^node:/, debug: /^node:/ };

const partsOf = (path) =>
  relative(import.meta.dirname, path)
    .replace(/\.\w+(\.ts)?$/, '')
    .split(sep);

function hasPlace([top, folder, inner]) {
  if (folder === 'collections') return structures.includes(inner);
  return folder in layers || [...shared, ...(top === 'src' ? ['index'] : testOnly)].includes(folder);
}

function mayImport(file, specifier) {
  const [, from] = partsOf(file);
  if (!specifier.startsWith('.')) return outside[from]?.test(specifier);
  const [top, to] = partsOf(resolve(dirname(file), specifier));
  if (from === 'index') return top === 'src' && to !== 'redis' && to !== 'debug';
  return top === 'src' && [from, ...shared, ...(layers[from] ?? [])].includes(to);
}

const fileOf = (from, specifier) => resolve(dirname(from), specifier.replace(/\.js$/, '.ts'));
const imports = new Map();

/** Returns the files of `src` that a file imports, types included. */
function importsOf(file) {
  if (!imports.has(file)) {
    const specifiers = readFileSync(file, 'utf8').matchAll(/ from '(\.[^']*)';$/gm);
    imports.set(
      file,
      Array.from(specifiers, ([, specifier]) => fileOf(file, specifier)),
    );
  }
  return imports.get(file);
}

function leadsTo(start, goal) {
  const reached = new Set([start]);
  for (const file of reached) for (const next of importsOf(file)) reached.add(next);
  return reached.has(goal);
}

const layout = {
  create(context) {
    const parts = partsOf(context.filename);
    const report = (node, problem) =>
      context.report({ node, message: `${problem} See docs/contributing/architecture.md.` });
    return {
      Program: (node) => hasPlace(parts) || report(node, 'The layout has no place for this file.'),
      'ImportDeclaration, ImportExpression, ExportNamedDeclaration[source], ExportAllDeclaration'({
        source,
      }) {
        const { filename } = context;
        if (parts[0] !== 'src') return;
        if (!mayImport(filename, source.value)) report(source, `${parts[1]} may not import this.`);
        else if (source.value.startsWith('.') && leadsTo(fileOf(filename, source.value), filename))
          report(source, 'This import closes a circle.');
      },
    };
  },
};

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
      // An effect is a statement of its own, and does not hide in an expression.
      'no-cond-assign': ['error', 'always'],
      'no-multi-assign': 'error',
      'no-return-assign': ['error', 'always'],
      'no-sequences': ['error', { allowInParentheses: false }],
      'no-void': ['error', { allowAsStatement: true }],
      'no-restricted-syntax': [
        'error',
        {
          selector: ':not(ExpressionStatement, ForStatement) > AssignmentExpression',
          message: 'Make this assignment a statement of its own.',
        },
      ],
    },
  },
  {
    files: ['src/**/*.ts', 'test/**/*.ts'],
    plugins: { project: { rules: { layout } } },
    rules: { 'project/layout': 'error' },
  },
);
