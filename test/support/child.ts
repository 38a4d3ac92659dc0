import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { buildSync } from 'esbuild';

export const root = resolve(__dirname, '../..');

/** Gives a folder that is removed after the tests of the calling file or block. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'synclinked-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Bundles a TypeScript program with the library's source, so that a child process needs no build. */
export function bundle(entry, outfile) {
  buildSync({
    entryPoints: [entry],
    outfile,
    bundle: true,
    keepNames: true,
    platform: 'node',
    target: 'node20',
    format: 'esm',
    banner: {
      js: `import { createRequire as requireFrom } from 'node:module'; const require = requireFrom(${JSON.stringify(join(root, 'package.json'))});`,
    },
    nodePaths: [join(root, 'node_modules')],
    alias: { synclinked: join(root, 'src') },
    logLevel: 'error',
  });
  return outfile;
}

/** Runs a command, and gives its exit code and output. */
export function run(command, args, options = {}) {
  return new Promise((done) => {
    execFile(command, args, { maxBuffer: 2 ** 26, ...options }, (error, stdout, stderr) =>
      done({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    );
  });
}
