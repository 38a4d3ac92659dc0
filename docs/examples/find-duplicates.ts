// Finds the identical files under a folder: npm start [-- [--all] folder]
// A terminal gets the ten groups that waste most space. With --all, or into a pipe, it lists every group.
import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { join, relative, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { AsyncQueue, SyncLinked } from 'synclinked';

interface HashedFile {
  path: string;
  hash: string;
  size: number;
}

const GROUPS_SHOWN = 10;
const PATHS_SHOWN = 2;

async function findDuplicates(root: string, all: boolean, signal: AbortSignal): Promise<void> {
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
    await results.pushBack({ path, hash: sha256.digest('hex'), size: stream.bytesRead });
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

  const byHash = new Map<string, HashedFile[]>();
  for await (const file of results) {
    if (!byHash.get(file.hash)?.push(file)) byHash.set(file.hash, [file]);
  }
  const groups = [...byHash.values()]
    .filter((group) => group.length > 1)
    .sort(([a], [b]) => (a.hash < b.hash ? -1 : 1));
  if (all) for (const group of groups) console.log([group[0].hash, ...pathsOf(group)].join('\n  '));
  else showWorst(groups, root);
  const seconds = ((performance.now() - began) / 1000).toFixed(1);
  console.log(
    `${results.size} files, ${all ? `${bytes} bytes` : sizeText(bytes)}, ${groups.length} groups of duplicates, ${seconds} s`,
  );
}

const pathsOf = (group: HashedFile[]): string[] => group.map((file) => file.path).sort();
const wasteOf = (group: HashedFile[]): number => group[0].size * (group.length - 1);

function showWorst(groups: HashedFile[][], root: string): void {
  for (const group of groups.sort((a, b) => wasteOf(b) - wasteOf(a)).slice(0, GROUPS_SHOWN)) {
    const more = group.length > PATHS_SHOWN ? `, ${PATHS_SHOWN} shown` : '';
    console.log(
      `${sizeText(wasteOf(group))} wasted: ${group.length} copies of ${sizeText(group[0].size)}${more}`,
    );
    for (const path of pathsOf(group).slice(0, PATHS_SHOWN)) console.log(`  ${relative(root, path)}`);
  }
  const waste = groups.reduce((sum, group) => sum + wasteOf(group), 0);
  if (groups.length > 0)
    console.log(`${sizeText(waste)} wasted in all. To list every file: npm start -- --all`);
}

function sizeText(bytes: number): string {
  const units = ['bytes', 'kB', 'MB', 'GB', 'TB'];
  let power = 0;
  for (; bytes >= 999.95 && power < units.length - 1; power++) bytes /= 1000;
  return `${bytes.toFixed(power === 0 ? 0 : 1)} ${units[power]}`;
}

function showProgress(text: string): void {
  if (process.stderr.isTTY) process.stderr.write(`\r\x1b[K${text}`);
}

async function main(): Promise<void> {
  const interrupt = new AbortController();
  process.on('SIGINT', () => interrupt.abort());
  try {
    const { values, positionals } = parseArgs({
      options: { all: { type: 'boolean' } },
      allowPositionals: true,
    });
    // npm runs scripts in the project's folder, and keeps the caller's in INIT_CWD.
    const root =
      positionals.length === 0
        ? resolve('node_modules')
        : resolve(process.env.INIT_CWD ?? '', positionals[0]);
    const found = await stat(root).catch(() => undefined);
    if (!found?.isDirectory())
      throw new Error(`${root} is not a folder. Usage: npm start -- [--all] <folder>`);
    await findDuplicates(root, values.all ?? !process.stdout.isTTY, interrupt.signal);
  } catch (error) {
    console.error(interrupt.signal.aborted ? 'Interrupted.' : (error as Error).message);
    process.exitCode = interrupt.signal.aborted ? 130 : 1;
  }
}

void main();
