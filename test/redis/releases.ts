import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';

/** The releases whose Redis code is frozen, each with its commit. */
export const COMMITS = { '0.2.0': 'd338761', '0.3.0': 'e9f76ad', '0.4.0': '63c2d48' };

export const codePath = (version) => join(__dirname, `release-${version}.cjs.gz`);
export const frozenCode = (version) => gunzipSync(readFileSync(codePath(version))).toString();

/** Runs the bundled `src/redis/index.ts` of a release, and returns its class `RedisQueue`. */
export function load(code, requireModule = require) {
  const bundled = { exports: {} };
  new Function('module', 'require', code)(bundled, requireModule);
  return bundled.exports.RedisQueue;
}

/** Puts the keys of a frozen dump into Redis. */
export async function restore(client, file) {
  const { keys } = JSON.parse(readFileSync(join(__dirname, file), 'utf8'));
  for (const [key, dump] of Object.entries(keys))
    await client.sendCommand(['RESTORE', key, '0', Buffer.from(dump, 'base64')]);
}
