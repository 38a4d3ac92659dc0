import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createClient } from 'redis';

/** Set REDIS_SERVER to the path of another server, such as a newer Redis or Valkey. */
const BINARY = process.env.REDIS_SERVER ?? 'redis-server';

async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

/**
 * Starts a real redis-server on a free loopback port. `kill` and `start` keep its port and its files. The setting
 * '{spare}' stands for a second free port.
 */
export const startRedis = (...settings) => launch('', settings);

export function startSentinel({ port }) {
  const lines = [
    `monitor main 127.0.0.1 ${port} 1`,
    'down-after-milliseconds main 500',
    'failover-timeout main 2000',
  ];
  return launch(lines.map((line) => `sentinel ${line}\n`).join(''), ['--sentinel']);
}

async function launch(configuration, settings) {
  if (spawnSync(BINARY, ['--version']).error) {
    throw new Error(
      'These tests need redis-server 7 or later on PATH or in REDIS_SERVER: apt-get install redis-server, or brew install redis.',
    );
  }
  const probes = [createServer(), createServer()];
  const [port, spare] = await Promise.all(probes.map(listen));
  await Promise.all(probes.map((probe) => once(probe.close(), 'close')));
  const folder = mkdtempSync(join(tmpdir(), 'synclinked-redis-'));
  writeFileSync(join(folder, 'redis.conf'), configuration);
  let child;
  const server = {
    port,
    spare,
    url: `redis://127.0.0.1:${port}`,
    start: () =>
      new Promise((ready, failed) => {
        let log = '';
        child = spawn(BINARY, [
          join(folder, 'redis.conf'),
          '--port',
          String(port),
          '--bind',
          '127.0.0.1',
          '--dir',
          folder,
          ...(configuration ? [] : ['--save', '']),
          ...settings.map((each) => each.replace('{spare}', spare)),
        ]);
        child.stdout.on('data', (text) => /Ready to accept|Sentinel ID/.test((log += text)) && ready(server));
        child.on('exit', () => failed(new Error(`redis-server ended:\n${log}`)));
      }),
    kill: () => child.kill('SIGKILL') && once(child, 'exit'),
    freeze: () => child.kill('SIGSTOP'),
    async stop() {
      await server.kill();
      rmSync(folder, { recursive: true, force: true });
    },
  };
  return server.start().catch((error) => {
    rmSync(folder, { recursive: true, force: true });
    // Another socket can take a port between its probe and the start.
    if (error.message.includes('Address already in use')) return launch(configuration, settings);
    throw error;
  });
}

export function connectTo(url, options = {}) {
  return createClient({ url, socket: { reconnectStrategy: 20 }, ...options })
    .on('error', () => {})
    .connect();
}

/** Stands between clients and a server, to cut connections at chosen moments. */
export async function startProxy(target) {
  const [sockets, links] = [new Set(), new Set()];
  let trap;
  let down = false;
  const server = createServer({ noDelay: true }, (client) => {
    if (down) return client.destroy();
    const upstream = connect({ port: proxy.target.port, host: '127.0.0.1', noDelay: true });
    let doomed;
    const link = { client, upstream, isSubscriber: false };
    links.add(link);
    for (const socket of [client, upstream]) {
      sockets.add(socket);
      socket
        .on('error', () => {})
        .on('close', () => links.has(link) && (sockets.delete(socket), client.destroy(), upstream.destroy()));
    }
    client.on('data', (data) => {
      if (trap && !doomed && [trap.script.sha, trap.script.lua].some((text) => data.includes(text)))
        [doomed, trap] = [{ ...trap, data }, undefined];
      link.isSubscriber ||= /subscribe\r\n/i.test(data.toString('latin1', 0, 200));
      if (links.has(link)) upstream.write(data);
    });
    upstream.on('data', (data) => !link.isOld && data.includes('-BUSY') && server.emit('busy'));
    upstream.on('data', (data) =>
      doomed ? (client.destroy(), doomed.sprung(doomed.data)) : links.has(link) && client.write(data),
    );
  });
  const port = await listen(server);
  const proxy = {
    port,
    url: `redis://127.0.0.1:${port}`,
    /** Where new connections go. */
    target,
    /** Stops forwarding on the open connections, and keeps them open. */
    silence(isChosen = () => true) {
      for (const link of links) if (isChosen(link)) links.delete(link);
    },
    /** Resolves when Redis has answered a later connection with BUSY. */
    cutSubscribers() {
      for (const link of links)
        if (link.isSubscriber) link.client.destroy();
        else link.isOld = true;
      return once(server, 'busy');
    },
    /** Stops once all connections have ended by themselves. */
    drain: () => once(server.close(), 'close'),
    /** Lets the next request for a script run, and cuts its connection in place of the reply. Resolves with the request. */
    loseReplyTo: (script) => new Promise((sprung) => (trap = { script, sprung })),
    /** Sends a request on a connection of its own, and waits for the reply. */
    async deliver(request) {
      const socket = connect({ port: target.port, host: '127.0.0.1' });
      socket.write(request);
      await once(socket, 'data');
      socket.destroy();
    },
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

/** Makes the jitter of the polling timer come to more than a day, so that only hints can wake a call. */
export function stopPolling() {
  const { random } = Math;
  // The clients draw numbers too, to choose a node.
  jest
    .spyOn(Math, 'random')
    .mockImplementation(() => (/src.redis.pump/.test(new Error().stack) ? 1e5 : random()));
}

/** Stops the clock of this process. Requests and replies still pass. */
export const useFakeClock = () => jest.useFakeTimers({ doNotFake: ['nextTick', 'setImmediate'] });
