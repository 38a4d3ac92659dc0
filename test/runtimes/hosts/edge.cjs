// node edge.cjs <bundle>
const { readFileSync } = require('node:fs');
const { EdgeVM } = require('@edge-runtime/vm');

const vm = new EdgeVM({
  extend(context) {
    // As in Next.js, which runs on this VM, the name exists and using it throws.
    const get = () => {
      throw new Error('A Node.js API is used (MessageChannel) which is not supported in the Edge Runtime.');
    };
    return Object.defineProperty(context, 'MessageChannel', { get });
  },
});
vm.evaluate(`${readFileSync(process.argv[2], 'utf8')}; worker.default.test()`).then(console.log);
