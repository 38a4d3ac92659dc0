/** The most values that one script call moves, which bounds how long it blocks the server. */
export const BATCH = 500;
/** How long room is kept for the producer that was told of it. */
export const PROMISE_MS = 250;
/** A reply has more bytes of values only if it has one value. */
export const REPLY_BYTES = 4 * 2 ** 20;
export const SESSION_LIFETIME_MS = 7 * 24 * 60 * 60 * 1000;
/** At least the longest sleep of a waiting call. */
export const WATCH_MS = 3000;
/** A sleeping session that has not polled for this long is assumed to have died. */
export const SLEEPER_LIFETIME_MS = 2 * WATCH_MS;
/**
 * With more sleeping sessions than this, a value wakes only one of them, and their polls make up for one that has
 * died. With fewer it wakes all, which costs little and needs no such cover.
 */
export const CROWD = 8;
