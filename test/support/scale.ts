/** Returns `full` under `npm run test:scale`, and otherwise a size that keeps `npm test` quick. */
export const sized = (full, quick) => (process.env.FULL_SCALE ? full : quick);
