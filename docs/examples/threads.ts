// CPU work on worker threads. The queue holds the idle threads, so a job waits for one and never finds it busy.
// A thread that dies fails its own job only, and is replaced.
import { Worker } from 'node:worker_threads';
import { AsyncQueue } from 'synclinked';

const PROGRAM = `
  const { parentPort } = require('node:worker_threads');
  const fibonacci = (n) => (n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2));
  parentPort.on('message', (n) => {
    if (n === 13) process.exit(1);
    if (n < 0) throw new RangeError('n is negative');
    parentPort.postMessage(fibonacci(n));
  });`;

function startThread(): Worker {
  // 'exit' follows each 'error', and fails the job.
  return new Worker(PROGRAM, { eval: true }).on('error', (error) => console.error(String(error)));
}

function ask(thread: Worker, n: number): Promise<number> {
  return new Promise((resolve, reject) => {
    const died = (code: number): void => reject(new Error(`The thread exited with code ${code}.`));
    thread.postMessage(n);
    thread.once('exit', died).once('message', (result: number) => {
      thread.off('exit', died);
      resolve(result);
    });
  });
}

async function main(): Promise<void> {
  const idle = new AsyncQueue<Worker>();
  await idle.putAll([startThread(), startThread()]);

  async function fibonacci(n: number): Promise<number> {
    let thread = await idle.take();
    try {
      if (thread.threadId === -1) thread = startThread(); // It has died, in its last job or since.
      return await ask(thread, n);
    } finally {
      await idle.put(thread);
    }
  }

  for (const outcome of await Promise.allSettled([30, 13, 10, -1, 20, 25].map(fibonacci)))
    console.log(outcome.status === 'fulfilled' ? outcome.value : outcome.reason.message);
  await Promise.all((await idle.abort()).map((thread) => thread.terminate()));
}

void main();
