import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, mkdirSync, symlinkSync, truncateSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { range } from '../support/random';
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
    expect(code).toBe(0);
    expect(stdout.replace(/[\d.]+ s\n$/, '')).toEqual(
      `${hash}\n  ${top}/a\n  ${top}/deep/er/b c\n3 files, 13 bytes, 1 groups of duplicates, `,
    );
    expect(stderr).toMatch(/^Skipped .*locked: EACCES[^\n]*\n$/);
  });

  test('shows a terminal the ten groups that waste most, unless it asks for all', async () => {
    const files = range(12).flatMap((n) =>
      range(3).map((copy) => [`${n}-${copy}`, 'x'.repeat(500 * (n + 1))]),
    );
    const args = [
      '--import',
      'data:text/javascript,process.stdout.isTTY=true',
      example('find-duplicates'),
      tree('many', Object.fromEntries(files)),
    ];
    const { stdout } = await run(process.execPath, args, user);
    expect(stdout).toMatch(
      /^12.0 kB wasted: 3 copies of 6.0 kB, 2 shown\n {2}11-0\n[^]*\n78.0 kB wasted in all.*\n36 files, 117.0 kB, 12 groups/,
    );
    expect(stdout.match(/ copies of /g)).toHaveLength(10);
    expect((await run(process.execPath, [...args, '--all'], user)).stdout.match(/^ {2}\//gm)).toHaveLength(
      36,
    );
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

test('count-lines counts each file once, and reports a walk that fails', async () => {
  const top = join(folder, 'lines');
  for (const n of range(40)) {
    mkdirSync(join(top, `${n % 7}/${n % 2}`), { recursive: true });
    writeFileSync(join(top, `${n % 7}/${n % 2}/${n}`), 'line\n'.repeat(1000 * n));
  }
  const countIn = (path) => run(process.execPath, [example('count-lines'), path]);
  expect(await countIn(top)).toEqual({ code: 0, stdout: '780000 lines in 40 files\n', stderr: '' });
  expect(await countIn(join(top, 'absent'))).toEqual({
    code: 1,
    stdout: '',
    stderr: expect.stringMatching(/^ENOENT[^\n]*absent'\n$/),
  });
});

test('worker-pool retries, gives up on one job, and finishes what it accepted after Ctrl-C', async () => {
  const { stdout } = await run(process.execPath, [example('worker-pool')]);
  expect(stdout.match(/attempt 1/g).length).toBe(15);
  expect(stdout.match(/attempt 2/g).length).toBe(4);
  expect(stdout).toMatch(/job 7 given up: no such address[^]*every accepted job is settled\n$/);

  const { code, text } = await interrupt([example('worker-pool')], 'stdout');
  const accepted = Number(/job (\d+) and later/.exec(text)?.[1] ?? 21) - 1;
  expect(code === 0 || accepted === 20).toBe(true);
  expect(text.match(/sent at|given up/g).length).toEqual(accepted);
});

describe('batching', () => {
  const batchesOf = (text) =>
    Array.from(text.matchAll(/(\d+) lines, (\d+) bytes/g), (match) => match.slice(1).map(Number));

  function start(...flags) {
    const child = spawn(process.execPath, [example('batching'), ...flags]);
    const output = { stdout: '', stderr: '' };
    for (const name in output) child[name].on('data', (chunk) => (output[name] += chunk));
    const printed = async (pattern) => {
      while (!pattern.test(output.stdout)) await once(child.stdout, 'data');
    };
    return { child, output, printed, code: once(child, 'close').then(([code]) => code) };
  }

  test.each([
    [1, 100],
    [999, 16],
  ])(
    'ships every line of %i bytes, %i at most a batch, although one batch gets a 500',
    async (width, most) => {
      const { child, output, code } = start();
      child.stdin.end(
        range(1250)
          .map((n) => String(n).padEnd(width))
          .join('\n'),
      );
      expect(await code).toBe(0);
      expect(output.stderr).toBe('');
      const [lines, bytes] = [0, 1].map((i) => batchesOf(output.stdout).map((batch) => batch[i]));
      expect(lines.reduce((a, b) => a + b)).toBe(1250);
      expect(Math.max(...lines)).toEqual(most);
      expect(Math.max(...bytes)).toBeLessThan(16_000);
    },
  );

  test('sends a short batch while its input stays open, and the rest on Ctrl-C', async () => {
    const { child, output, printed, code } = start();
    child.stdin.write('line\n'.repeat(3));
    await printed(/ 3 lines/);
    child.stdin.write('line\n'.repeat(130));
    await printed(/ 100 lines/);
    child.kill('SIGINT');
    expect(await code).toBe(0);
    expect(
      batchesOf(output.stdout)
        .map(([lines]) => lines)
        .sort(),
    ).toEqual([100, 3, 30]);
  });

  test('a second Ctrl-C ends it although the collector hangs, and names every line', async () => {
    const { child, output, printed, code } = start('--hang');
    child.stdin.write(`${range(250).join('\n')}\n`);
    for (const prompt of [/not answering/, /Ctrl-C again/])
      await printed(prompt).then(() => child.kill('SIGINT'));
    expect(await code).toBe(1);
    expect(output.stderr.match(/(?<=not sent: ).*/g).sort((a, b) => a - b)).toEqual(range(250).map(String));
  });
});

describe('crawler', () => {
  const pagesIn = (text, what) =>
    Array.from(text.matchAll(new RegExp(`^${what} \\S*/(\\d+)`, 'gm')), ([, page]) => Number(page)).sort(
      (a, b) => a - b,
    );

  test.concurrent(
    'fetches each page once and politely, retries no 404, gives up on a page that never answers, and ends',
    async () => {
      const { code, stdout, stderr } = await run(process.execPath, [example('crawler')]);
      expect(code).toBe(0);
      expect(stderr).toBe('');
      expect(pagesIn(stdout, 'fetched')).toEqual(range(499));
      expect(pagesIn(stdout, 'gave up')).toEqual([499, 500, 501, 502]);
      expect(stdout).toMatch(/503 pages seen, 0 left\n$/);
    },
  );

  test.concurrent('loses nothing on Ctrl-C: the next run fetches exactly the rest', async () => {
    const args = [example('crawler'), join(folder, 'state.json')];
    const first = await interrupt(args, 'stdout');
    expect(first).toEqual({ code: 0, text: expect.stringMatching(/seen, [1-9]\d* left\n$/) });
    expect(pagesIn(first.text + (await run(process.execPath, args)).stdout, 'fetched')).toEqual(range(499));
  });
});

test('threads shares two threads among six jobs, and replaces those that die', async () => {
  const died = 'The thread exited with code 1.';
  expect(await run(process.execPath, [example('threads')])).toEqual({
    code: 0,
    stdout: `${[832040, died, 55, died, 6765, 75025].join('\n')}\n`,
    stderr: 'RangeError: n is negative\n',
  });
});

test('streams keeps backpressure both ways', async () => {
  const { stdout } = await run(process.execPath, [example('streams')]);
  const leads = stdout.match(/(?<=1000 values written; the source was at most )\d+/g).map(Number);
  expect(leads.map((lead) => lead < 50)).toEqual([true, true]);
});

test.concurrent(
  'api-client gets every answer, reports its progress, and is refused only the once that it cannot foresee',
  async () => {
    const { code, stdout, stderr } = await run(process.execPath, [example('api-client')]);
    expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
    expect(stdout.match(/^\d+(?= left)/gm)).toEqual(['300', '200', '100', '0']);
    expect(stdout.match(/^retrying.*/gm)).toEqual(['retrying after status 429']);
    expect(stdout).toMatch(/400 answers, for 13000 tokens\n$/);
  },
);
