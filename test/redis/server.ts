import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createClient } from 'redis';

async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

/** Starts a real redis-server on a free loopback port. `kill` and `start` keep its port and its files. */
export async function startRedis(...settings) {
  if (spawnSync('redis-server', ['--version']).error) {
    throw new Error(
      'These tests need redis-server 7 or later on PATH: apt-get install redis-server, or brew install redis.',
    );
  }
  const probe = createServer();
  const port = await listen(probe);
  await once(probe.close(), 'close');
  const folder = mkdtempSync(join(tmpdir(), 'synclinked-redis-'));
  let child;
  const server = {
    port,
    url: `redis://127.0.0.1:${port}`,
    start: () =>
      new Promise((ready, failed) => {
        let log = '';
        child = spawn('redis-server', [
          '--port',
          String(port),
          '--bind',
          '127.0.0.1',
          '--dir',
          folder,
          '--save',
          '',
          ...settings,
        ]);
        child.stdout.on('data', (text) => /Ready to accept/.test((log += text)) && ready(server));
        child.on('exit', () => failed(new Error(`redis-server ended:\n${log}`)));
      }),
    kill: () => child.kill('SIGKILL') && once(child, 'exit'),
    async stop() {
      await server.kill();
      rmSync(folder, { recursive: true, force: true });
    },
  };
  return server.start();
}

export function connectTo(url, options = {}) {
  return createClient({ url, socket: { reconnectStrategy: 20 }, ...options })
    .on('error', () => {})
    .connect();
}

/** Stands between clients and a server, to cut connections at chosen moments. */
export async function startProxy(target) {
  const sockets = new Set();
  let trap;
  let down = false;
  const server = createServer({ noDelay: true }, (client) => {
    if (down) return client.destroy();
    const upstream = connect({ port: target.port, host: '127.0.0.1', noDelay: true });
    let doomed;
    for (const socket of [client, upstream]) {
      sockets.add(socket);
      socket
        .on('error', () => {})
        .on('close', () => (sockets.delete(socket), client.destroy(), upstream.destroy()));
    }
    client.on('data', (data) => {
      if (trap && !doomed && [trap.script.sha, trap.script.source].some((text) => data.includes(text)))
        [doomed, trap] = [trap, undefined];
      upstream.write(data);
    });
    upstream.on('data', (data) => (doomed ? (client.destroy(), doomed.sprung()) : client.write(data)));
  });
  const proxy = {
    url: `redis://127.0.0.1:${await listen(server)}`,
    /** Lets the next request for a script run, and cuts its connection in place of the reply. */
    loseReplyTo: (script) => new Promise((sprung) => (trap = { script, sprung })),
    setDown(value) {
      if ((down = value)) for (const socket of sockets) socket.destroy();
    },
    stop: () => (proxy.setDown(true), once(server.close(), 'close')),
  };
  return proxy;
}

/** Polls until another connection or process has brought a state about. */
export async function until(check) {
  while (!(await check())) await new Promise((resume) => setTimeout(resume, 5));
}
