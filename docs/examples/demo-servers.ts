// The servers that the other examples talk to. Each listens on a free port of the loopback address.
import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';

interface Server {
  url: string;
  close(): void;
}

async function serve(listener: RequestListener): Promise<Server> {
  const server = createServer(listener).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return { url, close: () => server.close().closeAllConnections() };
}

const HOSTS = ['a', 'b', 'c', 'd', 'e'].map((name) => `${name}.test`);

/** One of five hosts. It complains on standard error about a client that is not polite. */
function startHost(host: string): Promise<Server> {
  const asked = new Map<number, { times: number; notBefore: number }>();
  let open = 0;
  let pause = { until: 0, requests: 0 };
  return serve((request, response) => {
    const page = Number(request.url?.slice(1));
    const { times, notBefore } = asked.get(page) ?? { times: 0, notBefore: 0 };
    const isBusy = page % 200 === 3 && times === 0;
    asked.set(page, { times: times + 1, notBefore: page >= 500 ? Infinity : isBusy ? Date.now() + 990 : 0 });
    if (Date.now() < notBefore) console.error(`${host}: /${page} was asked for again too soon`);
    // A few requests may have been under way when the pause began.
    if (Date.now() < pause.until && ++pause.requests === 9) console.error(`${host}: Retry-After was ignored`);
    if (isBusy) pause = { until: Date.now() + 990, requests: 0 };
    if (page === 499) return;
    if (isBusy) return void response.writeHead(429, { 'Retry-After': '1' }).end();
    if (page >= 500) return void response.writeHead(404).end();
    if (page % 29 === 5 && times < 2) return void response.writeHead(500).end();
    if (++open > 4) console.error(`${host}: more than four requests at once`);
    const links = [2 * page + 1, 2 * page + 2, page >> 1].filter((other) => other < 503);
    const html = links.map((other) => `<a href="http://${HOSTS[other % 5]}/${other}">`).join('\n');
    setTimeout(() => (open--, response.end(html)), 10);
  });
}

/**
 * 500 pages on five hosts, which link to each other and to three pages that do not exist. Some answer 429 or 500 at
 * first, and /499 never answers. `locate` stands in for DNS: it turns a page's URL into its address on this machine.
 */
export async function startWeb(): Promise<{ locate(url: string): string; close(): void }> {
  const servers = await Promise.all(HOSTS.map(startHost));
  return {
    locate: (url) => servers[HOSTS.indexOf(new URL(url).host)].url + new URL(url).pathname,
    close: () => servers.forEach((server) => server.close()),
  };
}

/** Takes batches of log lines, and prints what it got. It answers 500 to the second request, or with `hangs` to none. */
export function startCollector(hangs: boolean): Promise<Server> {
  let requests = 0;
  return serve(async (request, response) => {
    const body = await text(request);
    if (hangs) return console.log('collector: not answering');
    if (++requests === 2) return void response.writeHead(500).end();
    const lines = body.split('\n');
    console.log(
      `collector: ${lines.length} lines, ${Buffer.byteLength(body)} bytes, from "${lines[0].slice(0, 9)}"`,
    );
    response.end();
  });
}

/**
 * A model API, which limits the requests and the tokens (words) of each span, and tells those limits at /limits. It
 * complains on standard error about a client that exceeds them. It is also overloaded once, which nobody can foresee.
 */
export function startModelApi(): Promise<Server> {
  const limits = { requests: 150, tokens: 4000, per: 500 };
  const accepted: { at: number; tokens: number }[] = [];
  let requests = 0;
  return serve(async (request, response) => {
    if (request.url === '/limits') return void response.end(JSON.stringify(limits));
    const tokens = (await text(request)).split(' ').length;
    const recent = accepted.filter(({ at }) => performance.now() - at < limits.per);
    const total = recent.reduce((sum, each) => sum + each.tokens, tokens);
    const isPastLimit = recent.length >= limits.requests || total > limits.tokens;
    if (isPastLimit) console.error('api: refused a request that was past the limits');
    if (isPastLimit || ++requests === 200) return void response.writeHead(429, { 'Retry-After': '1' }).end();
    accepted.push({ at: performance.now(), tokens });
    setTimeout(() => response.end(`${tokens}`), 5);
  });
}
