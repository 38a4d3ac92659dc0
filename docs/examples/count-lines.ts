// One task walks a folder, and three count the lines of its files. They share a list.
// npm run example -- docs/examples/count-lines.ts [folder]
import { createReadStream } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { SyncLinked } from 'synclinked';

const NEWLINE = 10;
const paths = new SyncLinked<string>();
const total = { files: 0, lines: 0 };

async function walk(folder: string): Promise<void> {
  for (const entry of await readdir(folder, { withFileTypes: true })) {
    if (entry.isDirectory()) await walk(join(folder, entry.name));
    else if (entry.isFile()) await paths.pushBack(join(folder, entry.name));
  }
}

/** Counts newlines, as `wc -l` does. */
async function linesOf(path: string): Promise<number> {
  let lines = 0;
  for await (const chunk of createReadStream(path) as AsyncIterable<Buffer>)
    for (let at = chunk.indexOf(NEWLINE); at >= 0; at = chunk.indexOf(NEWLINE, at + 1)) lines++;
  return lines;
}

async function count(walking: Promise<void>): Promise<void> {
  // The loop waits while the list is empty. If the walk fails, the loop throws its error after the remaining paths.
  for await (const path of paths.drain({ until: walking })) {
    const lines = await linesOf(path);
    total.files++;
    total.lines += lines;
  }
}

const walking = walk(process.argv[2] ?? '.');
Promise.all([count(walking), count(walking), count(walking)]).then(
  () => console.log(`${total.lines} lines in ${total.files} files`),
  (error) => {
    console.error(error.message);
    process.exitCode = 1;
  },
);
