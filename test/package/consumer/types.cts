import { AsyncQueue } from 'synclinked';

export const taken: Promise<number> = new AsyncQueue<number>().take();
