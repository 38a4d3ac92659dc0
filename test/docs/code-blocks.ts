import { readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { bundle, root, run } from '../support/child';

export function blocksOf(page) {
  return [...readFileSync(join(root, page), 'utf8').matchAll(/^```(?:ts|typescript)\n([^]*?)^```/gm)].map(
    ([, code], index) => ({
      name: `${basename(page, '.md')}-${index + 1}`,
      code,
      needsRedis: code.includes("from 'redis'"),
    }),
  );
}

/** Runs a block in a process of its own, which has to end by itself and print what the block's comments say. */
export async function checkBlock({ name, code }, folder, env = {}) {
  const file = join(folder, `${name}.mts`);
  writeFileSync(file, code);
  const result = await run(process.execPath, [bundle(file, join(folder, `${name}.mjs`))], { env });
  const promised = [...code.matchAll(/console\.log\(.*; \/\/ (.*)/g)].flatMap(([, text]) =>
    text.split(', then '),
  );
  expect(promised).not.toEqual([]);
  expect(result).toEqual({ code: 0, stdout: `${promised.join('\n')}\n`, stderr: '' });
}
