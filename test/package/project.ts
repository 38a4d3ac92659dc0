import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root, run } from '../support/child';

export const EXPECTED = 'ERR_TIMEOUT [0, 1, 4, 9, 16]';

/** The environment of a user's shell: without what `npm run` and jest add. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(npm_(package|lifecycle|config_local)|JEST_|NODE_ENV)/.test(name),
  ),
);

/** Runs a command that has to succeed, and gives its output. */
export async function succeed(cwd, command, ...args) {
  const { code, stdout, stderr } = await run(command, args, { cwd, env });
  if (code !== 0) throw new Error(`${command} ${args.join(' ')} ended with ${code}:\n${stdout}${stderr}`);
  return stdout.trim();
}

export const tool = (name) => join(root, 'node_modules/.bin', name);

/** Builds and packs the checkout, and gives the tarball's path and its files. */
export async function pack(folder) {
  const [{ filename, files }] = JSON.parse(
    await succeed(root, 'npm', 'pack', '--json', '--pack-destination', folder),
  );
  return { tarball: join(folder, filename), files: files.map((file) => file.path) };
}

/** Makes an empty project outside the checkout, installs the package into it, and adds the consumer's files. */
export async function projectWith(folder, specifier) {
  mkdirSync(folder);
  writeFileSync(join(folder, 'package.json'), '{ "private": true }');
  await succeed(folder, 'bash', join(root, '.ci/npm-retry'), 'install', specifier);
  cpSync(join(__dirname, 'consumer'), folder, { recursive: true });
  return folder;
}
