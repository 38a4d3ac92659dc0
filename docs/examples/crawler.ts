// Crawls five hosts politely, each page once, and ends by itself: npm run example -- docs/examples/crawler.ts [state.json]
// Ctrl-C stops it within a moment. What is left to do goes to the state file, from which the next run goes on.
import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { exponentialBackoff, TaskQueue, type Delivery } from 'synclinked';
import { startWeb } from './demo-servers';

interface State {
  seen: string[];
  left: string[];
}

class HttpError extends Error {
  constructor(readonly response: Response) {
    super(`status ${response.status}`);
  }
}

/** Returns the milliseconds that the server asks us to wait, or 0. The header has seconds or a date. */
function retryAfter({ headers }: Response): number {
  const header = headers.get('Retry-After') ?? '0';
  return Math.max(0, [1000 * Number(header), Date.parse(header) - Date.now()].find(Number.isFinite) ?? 0);
}

const hostOf = (url: string): string => new URL(url).host;

async function crawl(locate: (url: string) => string, state: State): Promise<State> {
  const seen = new Set(state.seen);

  async function visit(url: string, { signal }: Delivery): Promise<void> {
    const response = await fetch(locate(url), { signal });
    if (response.status === 429) pages.pauseKey(hostOf(url), retryAfter(response));
    const html = await response.text();
    if (!response.ok) throw new HttpError(response);
    console.log(`fetched ${url}`);
    for (const [, link] of html.matchAll(/href="(.*?)"/g))
      if (!seen.has(link) && seen.add(link)) await pages.put(link);
  }

  // No capacity: the handlers put on their own queue, so if it were full they would all wait for each other for ever.
  const pages = new TaskQueue(visit, {
    concurrency: 16,
    key: hostOf,
    perKey: { concurrency: 4, rate: { limit: 10, per: 100 } },
    handlerTimeout: 1000,
    maxAttempts: 4,
    retryIf: (error) => !(error instanceof HttpError && error.response.status === 404),
    backoff: exponentialBackoff({ first: 20, max: 200 }),
    onFailure: (url, error) => console.log(`gave up ${url}: ${(error as Error).message}`),
  });

  for (const url of state.left) await pages.put(url);
  await Promise.race([pages.whenIdle(), once(process, 'SIGINT')]);
  // A paused queue still accepts the links that the running handlers find. A stopped one would not.
  await pages.pause();
  return { left: await pages.stop(), seen: [...seen] };
}

async function main(file: string | undefined): Promise<void> {
  const first = ['http://a.test/0'];
  const before: State =
    file && existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')) : { seen: first, left: first };
  const web = await startWeb();
  const after = await crawl(web.locate, before).finally(web.close);
  if (file) writeFileSync(file, JSON.stringify(after));
  else for (const url of after.left) console.log(`left ${url}`);
  console.log(`${after.seen.length} pages seen, ${after.left.length} left`);
}

void main(process.argv[2]);
