// Prints the groups of identical files under a folder: npm start [-- folder]
import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { AsyncQueue, SyncLinked } from 'synclinked';

interface HashedFile {
  path: string;
  hash: string;
}

async function findDuplicates(root: string, signal: AbortSignal): Promise<void> {
  const began = performance.now();
  const folders = new AsyncQueue<string>();
  const files = new AsyncQueue<string>({ capacity: 64 }); // The walkers wait while the hashers are behind.
  const results = new SyncLinked<HashedFile>();
  let bytes = 0;

  async function walk(folder: string): Promise<void> {
    for (const entry of await readdir(folder, { withFileTypes: true })) {
      if (entry.isDirectory()) await folders.put(join(folder, entry.name));
      else if (entry.isFile()) await files.put(join(folder, entry.name), { signal });
    }
  }

  async function hash(path: string): Promise<void> {
    const sha256 = createHash('sha256');
    const stream = createReadStream(path, { signal });
    for await (const chunk of stream) sha256.update(chunk);
    bytes += stream.bytesRead;
    await results.pushBack({ path, hash: sha256.digest('hex') });
  }

  function onFailure(path: string, error: unknown): void {
    if (signal.aborted) return;
    showProgress('');
    console.error(`Skipped ${path}: ${(error as Error).message}`);
  }

  const progress = setInterval(() => showProgress(`${results.size} files hashed`), 100);
  await folders.put(root);
  await Promise.all([
    folders.consume(walk, { concurrency: 2, onFailure, signal }),
    files.consume(hash, { concurrency: 4, onFailure, signal }),
    // With no folder queued or being walked, no more files can come.
    folders.whenIdle({ signal }).then(() => Promise.all([folders.close(), files.close()])),
  ]).finally(() => {
    clearInterval(progress);
    showProgress('');
  });

  const byHash = new Map<string, string[]>();
  for await (const { path, hash } of results) {
    if (!byHash.get(hash)?.push(path)) byHash.set(hash, [path]);
  }
  const groups = [...byHash].filter(([, paths]) => paths.length > 1).sort(([a], [b]) => (a < b ? -1 : 1));
  for (const [hash, paths] of groups) console.log([hash, ...paths.sort()].join('\n  '));
  const seconds = ((performance.now() - began) / 1000).toFixed(1);
  console.log(`${results.size} files, ${bytes} bytes, ${groups.length} groups of duplicates, ${seconds} s`);
}

function showProgress(text: string): void {
  if (process.stderr.isTTY) process.stderr.write(`\r\x1b[K${text}`);
}

async function main(folder: string | undefined): Promise<void> {
  // npm runs scripts in the project's folder, and keeps the caller's in INIT_CWD.
  const root = folder === undefined ? resolve('node_modules') : resolve(process.env.INIT_CWD ?? '', folder);
  const interrupt = new AbortController();
  process.on('SIGINT', () => interrupt.abort());
  try {
    const found = await stat(root).catch(() => undefined);
    if (!found?.isDirectory()) throw new Error(`${root} is not a folder. Usage: npm start -- <folder>`);
    await findDuplicates(root, interrupt.signal);
  } catch (error) {
    console.error(interrupt.signal.aborted ? 'Interrupted.' : (error as Error).message);
    process.exitCode = interrupt.signal.aborted ? 130 : 1;
  }
}

void main(process.argv[2]);
