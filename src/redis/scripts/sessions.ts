// For a session that takes no values any more. It may just have been woken, so another one is woken in its place.
//
// Keys   ready, delayed, sleepers; replies and sessions for `leave`. Neither script has a reply.

import { script } from './script.js';

const PASS_ON = `if call('EXISTS', ready, delayed) > 0 then announce(true) end`;

export const passOn = script(PASS_ON);

/** Arguments: session. */
export const leave = script(`forget(args[1])\n${PASS_ON}`);
