import { claim } from './claim.js';
import { stats, watchIdle } from './counts.js';
import { clearDead, listDead } from './dead-letters.js';
import { close, identify, open, remove } from './lifecycle.js';
import { ask, findIds, put } from './put.js';
import { leave, passOn } from './sessions.js';
import { settle } from './settle.js';

export const scripts = {
  open,
  identify,
  delete: remove,
  close,
  put,
  ask,
  findIds,
  claim,
  settle,
  stats,
  watchIdle,
  listDead,
  clearDead,
  passOn,
  leave,
};
