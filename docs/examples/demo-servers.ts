// The servers that the crawler and the log shipper talk to. Each listens on a free port of the loopback address.
import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';

async function serve(listener: RequestListener): Promise<{ url: string; close(): void }> {
  const server = createServer(listener).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return { url, close: () => server.close().closeAllConnections() };
}

/** 500 pages that link to each other. Some answer 429 or 500 at first, and /499 never answers. */
export function startSite(): ReturnType<typeof serve> {
  const asked = new Map<number, number>();
  return serve((request, response) => {
    const page = Number(request.url?.slice(1));
    const times = (asked.get(page) ?? 0) + 1;
    asked.set(page, times);
    if (page === 499) return;
    if (page % 17 === 3 && times === 1) return void response.writeHead(429).end();
    if (page % 29 === 5 && times <= 2) return void response.writeHead(500).end();
    const links = [2 * page + 1, 2 * page + 2, page >> 1].filter((other) => other < 500);
    response.end(links.map((other) => `<a href="/${other}">`).join('\n'));
  });
}

/** Takes batches of log lines, and prints what it got. */
export function startCollector(): ReturnType<typeof serve> {
  return serve(async (request, response) => {
    const lines = (await text(request)).split('\n');
    console.log(`collector: ${lines.length} lines, up to "${lines.at(-1)}"`);
    response.end();
  });
}
