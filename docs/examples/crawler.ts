// Crawls a site politely, each page once, and ends by itself: npm run example -- docs/examples/crawler.ts [state.json]
// Ctrl-C stops it within a moment. What is left to do goes to the state file, from which the next run goes on.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { AsyncQueue, exponentialBackoff, type Delivery } from 'synclinked';
import { startSite } from './demo-servers';

interface State {
  seen: string[];
  left: string[];
}

async function crawl(site: string, state: State): Promise<State> {
  const seen = new Set(state.seen);
  // No capacity: the workers put on their own queue, so if it were full they would all wait for each other for ever.
  const frontier = new AsyncQueue<string>();
  await frontier.putAll(state.left);

  async function visit(path: string, { signal }: Delivery): Promise<void> {
    const response = await fetch(site + path, { signal });
    const html = await response.text();
    if (!response.ok) throw new Error(`status ${response.status}`);
    console.log(`fetched ${path}`);
    const links = Array.from(html.matchAll(/href="(.*?)"/g), ([, link]) => link);
    await frontier.putAll(links.filter((link) => !seen.has(link) && seen.add(link)));
  }

  const crawler = frontier.startConsumer(visit, {
    concurrency: 16,
    rate: { limit: 30, per: 100 },
    handlerTimeout: 1000,
    maxAttempts: 4,
    backoff: exponentialBackoff({ first: 20, max: 200 }),
    onFailure: (path, error) => console.log(`gave up ${path}: ${(error as Error).name}`),
  });
  process.on('SIGINT', () => void crawler.stop({ timeout: 200 }));
  void frontier.whenIdle().then(() => frontier.close());
  await crawler.done;
  // This also gives the pages that were waiting to be tried again.
  return { seen: [...seen], left: await frontier.clear() };
}

async function main(file: string | undefined): Promise<void> {
  const before: State =
    file && existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')) : { seen: ['/0'], left: ['/0'] };
  const site = await startSite();
  const after = await crawl(site.url, before).finally(site.close);
  if (file) writeFileSync(file, JSON.stringify(after));
  else for (const path of after.left) console.log(`left ${path}`);
  console.log(`${after.seen.length} pages seen, ${after.left.length} left`);
}

void main(process.argv[2]);
