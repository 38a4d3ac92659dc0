export { claim } from './claim.js';
export { stats, watchIdle } from './counts.js';
export { clearDead, listDead } from './dead-letters.js';
export { inspect } from './inspect.js';
export { close, identify, leave, open, passOn, remove } from './lifecycle.js';
export { ask, findIds, put } from './put.js';
export { settle } from './settle.js';
