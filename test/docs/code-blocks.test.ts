// Compiles and runs every TypeScript block of the manual and of the doc comments.
// A line `console.log(…); // text` promises that output.
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import ts from 'typescript';
import { root, scratchFolder } from '../support/child';
import { blocksOf, checkBlock } from './code-blocks';
import { docExamples, memoryExamples, redisExamples } from './doc-comments';

const folder = scratchFolder();
const pagesIn = (path) =>
  readdirSync(join(root, path))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `${path}/${name}`);
const manual = ['README.md', ...pagesIn('docs')];
const pages = [...manual, ...pagesIn('docs/contributing')];
const blocks = [...pages.flatMap(blocksOf), memoryExamples, redisExamples];

test('the blocks and the examples compile under strict', () => {
  const files = blocks.map(
    ({ name, code }) => (writeFileSync(join(folder, `${name}.mts`), code), join(folder, `${name}.mts`)),
  );
  const examples = readdirSync(join(root, 'docs/examples')).map((name) => join(root, 'docs/examples', name));
  const { options } = ts.convertCompilerOptionsFromJson(
    {
      strict: true,
      skipLibCheck: true,
      target: 'es2022',
      lib: ['es2023'],
      module: 'preserve',
      types: ['node'],
      typeRoots: [join(root, 'node_modules/@types')],
      paths: {
        synclinked: [join(root, 'src/index.ts')],
        'synclinked/*': [join(root, 'src/*/index.ts')],
        '*': [join(root, 'node_modules/*')],
      },
    },
    root,
  );
  const problems = ts.getPreEmitDiagnostics(ts.createProgram([...files, ...examples], options));
  expect(
    problems.map(
      (each) => `${each.file?.fileName}: ${ts.flattenDiagnosticMessageText(each.messageText, '\n')}`,
    ),
  ).toEqual([]);
  expect(files.length).toBeGreaterThan(20);
});

// Those that need a server are run by the Redis tests.
test.each(blocks.filter((block) => !block.needsRedis))('$name prints what it says', (block) =>
  checkBlock(block, folder),
);

test('each public class has an example', () => {
  const report = ['index', 'redis'].map((name) =>
    readFileSync(join(root, `test/package/api/${name}.api.md`), 'utf8'),
  );
  const classesIn = (text) => text.match(/(?<=^export (abstract )?class )\w+/gm);
  const documented = classesIn(docExamples.map(({ declaration }) => declaration).join('\n'));
  expect(classesIn(report.join('')).filter((name) => !documented.includes(name))).toEqual([]);
});

test.each(pages)('the links of %s lead somewhere', (page) => {
  const slug = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-');
  const broken = [
    ...readFileSync(join(root, page), 'utf8').matchAll(/\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)/g),
  ].filter(([, path, anchor]) => {
    const target = path === '' ? join(root, page) : join(root, dirname(page), path);
    return (
      !existsSync(target) ||
      (anchor !== '' &&
        !readFileSync(target, 'utf8')
          .match(/(?<=^#+ ).*/gm)
          .map(slug)
          .includes(anchor))
    );
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});

test.each(manual)('%s links to no page that the package leaves out', (page) => {
  expect(readFileSync(join(root, page), 'utf8')).not.toMatch(/\]\([^)]*contributing/);
});
