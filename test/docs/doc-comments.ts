import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import * as main from '../../src';
import * as debug from '../../src/debug';
import * as redis from '../../src/redis';
import { root } from '../support/child';

const entries = { synclinked: main, 'synclinked/debug': debug, 'synclinked/redis': redis };
const CONNECT = `import { createClient } from 'redis';
const client = await createClient({ url: process.env.REDIS_URL }).connect();`;

/** Returns the `@example`s of the source, each with the line that it documents. */
export const docExamples = readdirSync(join(root, 'src'), { recursive: true })
  .filter((file) => file.endsWith('.ts'))
  .sort()
  .flatMap((file) =>
    Array.from(
      readFileSync(join(root, 'src', file), 'utf8').matchAll(
        /@example\n *\* ```ts\n([^]*?) *\* ```\n *\*\/\n(.*)/g,
      ),
      ([, text, declaration]) => ({ file, declaration, code: text.replace(/^ *\* /gm, '') }),
    ),
  );

/** Joins examples into one block like those of the manual. An example leaves out its imports, and the Redis `client`. */
function blockOf(name, examples, needsRedis) {
  const body = examples.map(({ file, code }) => `// ${basename(file)}\n{\n${code}}`).join('\n');
  const imports = Object.entries(entries).map(
    ([entry, names]) =>
      `import { ${Object.keys(names).filter((each) => body.includes(each))} } from '${entry}';`,
  );
  const code = [
    ...imports,
    "import type { Lockable } from 'synclinked';",
    ...(needsRedis ? [CONNECT, body, 'await client.close();'] : [body]),
  ].join('\n');
  return { name, code, needsRedis };
}

const onRedis = ({ file }) => file.startsWith('redis');
export const memoryExamples = blockOf(
  'doc-comments',
  docExamples.filter((each) => !onRedis(each)),
  false,
);
export const redisExamples = blockOf('doc-comments-redis', docExamples.filter(onRedis), true);
