// A pool of three workers with retries. Ctrl-C stops the intake, and the accepted jobs still finish.
import { setTimeout as sleep } from 'node:timers/promises';
import { AsyncQueue, QueueClosedError, type Delivery } from 'synclinked';

async function send(job: number, { attempt }: Delivery): Promise<void> {
  await sleep(20);
  if (job === 7) throw new Error('no such address');
  if (job % 5 === 0 && attempt === 1) throw new Error('server busy');
  console.log(`job ${job} sent at attempt ${attempt}`);
}

async function produce(jobs: AsyncQueue<number>): Promise<void> {
  try {
    for (let job = 1; job <= 20; job++) await jobs.put(job);
  } catch (error) {
    if (!(error instanceof QueueClosedError)) throw error;
    console.log(`shutting down; job ${error.value} and later ones were not accepted`);
  } finally {
    await jobs.close();
  }
}

async function main(): Promise<void> {
  const jobs = new AsyncQueue<number>({ capacity: 4 });
  process.on('SIGINT', () => void jobs.close());
  await Promise.all([
    produce(jobs),
    jobs.consume(send, {
      concurrency: 3,
      maxAttempts: 3,
      onFailure: (job, error) => console.log(`job ${job} given up: ${(error as Error).message}`),
    }),
  ]);
  console.log('every accepted job is settled');
}

void main();
