import { AsyncPriorityQueue, AsyncQueue } from '../../src';
import { workQueueContract } from './work-queue-contract';

describe.each([AsyncQueue, AsyncPriorityQueue])('%p', (Queue) =>
  workQueueContract((options) => new Queue(options)),
);
