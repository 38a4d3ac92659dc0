// npm run check:frozen
// Rebuilds the frozen binary files from their commits, and fails if one differs. It writes a file only if that is
// missing, which is how a new release is frozen. The dumps from before 0.4 have no program here.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import * as crypto from 'node:crypto';
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { buildSync } from 'esbuild';
import { RESP_TYPES } from 'redis';
import { codePath, COMMITS, frozenCode, load, restore } from './releases';
import { connectTo, startRedis } from './server';

const DECADES = 1e12;

/** For each release: its dump, and the program that leaves those keys. */
const dumps = {
  '0.4.0': {
    file: 'format-2-of-0.4.json',
    async fill(open) {
      const limits = { maxLeased: 2, rate: { limit: 4, per: DECADES }, dedupeWindow: DECADES };
      const queue = await open({ ...limits, capacity: 8, maxAttempts: 2, leaseTime: DECADES });
      for (const name of ['dead', 'done', 'held', 'ready']) await queue.put(name, { id: `id of ${name}` });
      await queue.put('far', { delay: DECADES });
      for (const verb of ['nack', 'nack', 'ack']) await (await queue.lease())[verb]();
      await queue.lease();
    },
  },
};

function bundleOf(commit) {
  const folder = mkdtempSync(join(tmpdir(), 'synclinked-'));
  try {
    const input = execFileSync('git', ['archive', commit, 'src', 'tsconfig.json'], {
      cwd: join(__dirname, '../..'),
      maxBuffer: 2 ** 26,
    });
    execFileSync('tar', ['-x', '-C', folder], { input });
    const options = { bundle: true, platform: 'node', target: 'node20', write: false };
    return buildSync({ ...options, absWorkingDir: folder, entryPoints: ['src/redis/index.ts'] })
      .outputFiles[0].text;
  } finally {
    rmSync(folder, { recursive: true });
  }
}

function checkCode(version, code) {
  if (!existsSync(codePath(version))) writeFileSync(codePath(version), gzipSync(code));
  // The bundle of 0.2.0 was made without its tsconfig.json, which adds this line.
  const [frozen, rebuilt] = [frozenCode(version), code].map((text) => text.replace(/^"use strict";\n/, ''));
  assert.ok(frozen === rebuilt, `The frozen code of ${version} is not that of its commit.`);
}

/** Resolves with all that Redis holds, without the times, which differ from run to run. */
async function contentsOf(client) {
  const contents = {};
  for (const key of await client.keys('*')) {
    const type = await client.type(key);
    if (type === 'hash') contents[key] = await client.hGetAll(key);
    else if (type === 'list') contents[key] = await client.lRange(key, 0, -1);
    else contents[key] = (await client.zRange(key, 0, -1)).sort();
  }
  return JSON.parse(JSON.stringify(contents).replaceAll(/"\d{13}"/g, '"time"'));
}

async function writeDump(client, version, file) {
  const raw = client.withTypeMapping({ [RESP_TYPES.BLOB_STRING]: Buffer });
  const keys = {};
  for (const key of (await client.keys('*')).sort()) keys[key] = (await raw.dump(key)).toString('base64');
  const about = `DUMP, by Redis 7.0, of each key that release ${version} (commit ${COMMITS[version]}) left. Do not make it anew.`;
  writeFileSync(join(__dirname, file), `${JSON.stringify({ about, keys }, undefined, 2)}\n`);
}

async function checkDump(version, code, { file, fill }) {
  const server = await startRedis();
  const client = await connectTo(server.url);
  // Sessions are numbered, so that each run makes the same ids.
  let sessions = 0;
  const randomBytes = (size) => Buffer.alloc(size, ++sessions);
  const RedisQueue = load(code, (name) =>
    name === 'node:crypto' ? { ...crypto, randomBytes } : module.require(name),
  );
  try {
    await fill((options) => RedisQueue.open(client, 'mails', { ...options, prefix: 'app:' }));
    if (!existsSync(join(__dirname, file))) await writeDump(client, version, file);
    const rebuilt = await contentsOf(client);
    await client.flushAll();
    await restore(client, file);
    assert.deepEqual(await contentsOf(client), rebuilt);
  } finally {
    client.destroy();
    await server.stop();
  }
}

async function main() {
  for (const [version, commit] of Object.entries(COMMITS)) {
    const code = bundleOf(commit);
    checkCode(version, code);
    if (version in dumps) await checkDump(version, code, dumps[version]);
    console.log(`${version}: the code${version in dumps ? ' and the dump match' : ' matches'} ${commit}`);
  }
}

void main();
