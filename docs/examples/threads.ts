// CPU work on worker threads. The queue holds the idle workers, so a job waits for one and never finds it busy.
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { AsyncQueue } from 'synclinked';

const PROGRAM = `
  const { parentPort } = require('node:worker_threads');
  const fibonacci = (n) => (n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2));
  parentPort.on('message', (n) => parentPort.postMessage(fibonacci(n)));`;

async function main(): Promise<void> {
  const idle = new AsyncQueue<Worker>();
  await idle.putAll([1, 2].map(() => new Worker(PROGRAM, { eval: true })));

  async function fibonacci(n: number): Promise<number> {
    await using lease = await idle.lease(); // Leaving the scope gives the worker back.
    lease.value.postMessage(n);
    const [result] = await once(lease.value, 'message');
    return result;
  }

  console.log(await Promise.all([30, 10, 20, 25].map(fibonacci)));
  await Promise.all((await idle.clear()).map((worker) => worker.terminate()));
}

void main();
