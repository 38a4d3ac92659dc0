// node node.cjs [what to install first]. Bun and Deno run it too.
const setUps = {
  'zone.js': () => require('zone.js/node'),
  bluebird: () => (globalThis.Promise = require('bluebird')),
  'abort-controller'() {
    const { AbortController, AbortSignal } = require('abort-controller');
    Object.assign(globalThis, { AbortController, AbortSignal });
  },
};
if (process.argv[2]) setUps[process.argv[2]]();
require('../tour.cjs')(require('synclinked')).then(
  console.log,
  (error) => (console.error(error), process.exit(1)),
);
