export { detectDeadlocks, type DeadlockOptions } from './detect-deadlocks.js';
export { waitingCalls, type WaitingCall } from './waiting-calls.js';
