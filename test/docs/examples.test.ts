import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, mkdirSync, symlinkSync, truncateSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { bundle, root, run, scratchFolder } from '../support/child';

const folder = scratchFolder();
const example = (name) => bundle(join(root, 'docs/examples', `${name}.ts`), join(folder, `${name}.mjs`));

/** Sends Ctrl-C at the first output on `stream`, and gives the exit code and all of that stream. */
async function interrupt(args, stream, options) {
  const child = spawn(process.execPath, args, options);
  let text = '';
  child[stream].on('data', (chunk) => (text += chunk)).once('data', () => child.kill('SIGINT'));
  const [code] = await once(child, 'close');
  return { code, text };
}

describe('find-duplicates', () => {
  // Root can read anything, so the example runs as nobody there.
  const user = process.getuid?.() === 0 ? { uid: 65534 } : {};

  function tree(name, files) {
    chmodSync(folder, 0o755);
    for (const [path, text] of Object.entries({ ...files, locked: 'same' })) {
      mkdirSync(dirname(join(folder, name, path)), { recursive: true });
      writeFileSync(join(folder, name, path), text);
    }
    chmodSync(join(folder, name, 'locked'), 0);
    return join(folder, name);
  }

  test('prints the groups, reports an unreadable file and goes on', async () => {
    const top = tree('small', { a: 'same', 'deep/er/b c': 'same', other: 'other' });
    symlinkSync(top, join(top, 'loop'));
    const { code, stdout, stderr } = await run(process.execPath, [example('find-duplicates'), top], user);
    const hash = createHash('sha256').update('same').digest('hex');
    expect([code, stdout.replace(/[\d.]+ s\n$/, '')]).toEqual([
      0,
      `${hash}\n  ${top}/a\n  ${top}/deep/er/b c\n3 files, 13 bytes, 1 groups of duplicates, `,
    ]);
    expect(stderr).toMatch(/^Skipped .*locked: EACCES[^\n]*\n$/);
  });

  test('names a missing folder', async () => {
    const result = await run(process.execPath, [example('find-duplicates'), join(folder, 'absent')]);
    expect(result).toMatchObject({
      code: 1,
      stdout: '',
      stderr: expect.stringMatching(/absent is not a folder/),
    });
  });

  test('stops cleanly on Ctrl-C', async () => {
    const top = tree('large', { sparse: '' });
    truncateSync(join(top, 'sparse'), 2 ** 38);
    const result = await interrupt([example('find-duplicates'), top], 'stderr', user);
    expect(result).toEqual({ code: 130, text: expect.stringMatching(/^Skipped [^\n]*\nInterrupted\.\n$/) });
  });
});

test('worker-pool retries, gives up on one job, and finishes what it accepted after Ctrl-C', async () => {
  const { stdout } = await run(process.execPath, [example('worker-pool')]);
  expect([stdout.match(/attempt 1/g).length, stdout.match(/attempt 2/g).length]).toEqual([15, 4]);
  expect(stdout).toMatch(/job 7 given up: no such address[^]*every accepted job is settled\n$/);

  const { code, text } = await interrupt([example('worker-pool')], 'stdout');
  const accepted = Number(/job (\d+) and later/.exec(text)?.[1] ?? 21) - 1;
  expect([code === 0 || accepted === 20, text.match(/sent at|given up/g).length]).toEqual([true, accepted]);
});

test('batching writes every row, in batches of up to 50', async () => {
  const { stdout } = await run(process.execPath, [example('batching')]);
  expect(stdout.match(/(?<=wrote )\d+/g)).toEqual(['1', '50', '50', '50', '29']);
});

test('streams keeps backpressure both ways', async () => {
  const { stdout } = await run(process.execPath, [example('streams')]);
  const leads = stdout.match(/(?<=1000 values written; the source was at most )\d+/g).map(Number);
  expect(leads.map((lead) => lead < 50)).toEqual([true, true]);
});
