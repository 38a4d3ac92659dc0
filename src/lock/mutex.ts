// Under `import`, async-mutex loads as a second copy, whose errors are not the objects that our Mutex throws.
export { E_ALREADY_LOCKED, E_CANCELED, E_TIMEOUT, Mutex, type MutexInterface } from 'async-mutex';
