// Sends 400 prompts to a model API that limits requests and tokens: npm run example -- docs/examples/api-client.ts
import { TaskQueue, type Delivery } from 'synclinked';
import { startModelApi } from './demo-servers';

/** The server counts a request when it arrives, which is a little later than it starts. So our spans are longer. */
const MARGIN_MS = 300;

const tokensOf = (prompt: string): number => prompt.split(' ').length;

async function askAll(url: string, prompts: string[]): Promise<string[]> {
  const limits = (await (await fetch(`${url}/limits`)).json()) as Record<
    'requests' | 'tokens' | 'per',
    number
  >;
  const per = limits.per + MARGIN_MS;

  async function ask(prompt: string, { signal }: Delivery): Promise<string> {
    const response = await fetch(url, { method: 'POST', body: prompt, signal });
    if (response.status === 429) api.pauseFor(1000 * Number(response.headers.get('Retry-After') ?? 1));
    const answer = await response.text();
    if (!response.ok) throw new Error(`status ${response.status}`);
    return answer;
  }

  const api = new TaskQueue(ask, {
    concurrency: 16,
    rate: { limit: limits.requests, per },
    budget: { limit: limits.tokens, per, cost: tokensOf },
    maxAttempts: 3,
    handlerTimeout: 10_000,
    onEvent(event) {
      const left = api.size + api.running - 1; // The task of the event still counts as running.
      if (event.type === 'success' && left % 100 === 0) console.log(`${left} left`);
      if (event.type === 'retry') console.log(`retrying after ${(event.error as Error).message}`);
    },
  });
  try {
    return await Promise.all(prompts.map((prompt) => api.run(prompt)));
  } finally {
    await api.stop({ timeout: 0 }); // After a failure, this gives up the other prompts.
  }
}

async function main(): Promise<void> {
  // The short prompts meet the limit on requests, and the long ones that on tokens.
  const prompts = Array.from({ length: 400 }, (_, n) =>
    Array(n < 200 ? 5 : 60)
      .fill('word')
      .join(' '),
  );
  const server = await startModelApi();
  const answers = await askAll(server.url, prompts).finally(server.close);
  console.log(
    `${answers.length} answers, for ${answers.reduce((sum, each) => sum + Number(each), 0)} tokens`,
  );
}

void main();
