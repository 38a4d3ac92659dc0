export { detectDeadlocks } from './detect-deadlocks.js';
