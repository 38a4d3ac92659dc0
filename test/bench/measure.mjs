// Measures one contender in this process, and prints its cost a value: node measure.mjs <workload> <name> <size>
import assert from 'node:assert/strict';
import { Bench } from 'tinybench';
import { workOf } from './workloads/data.mjs';
import { workloads } from './workloads/index.mjs';

const [id, name, count] = process.argv.slice(2);
const size = Number(count);
const {
  contenders,
  warmUp,
  expected,
  unit,
  check = (result) => result,
} = workloads.find((each) => each.id === id);

await warmUp?.();
const work = workOf(await contenders[name](size));
const verify = (result) =>
  assert.equal(check(result), expected(size), `${name} gave a wrong result in ${id}`);

function bytes() {
  const used = () => (gc(), gc(), process.memoryUsage().heapUsed);
  const before = used();
  const result = work.run();
  const each = Math.round((used() - before) / size);
  verify(result);
  assert.ok(each >= 8, 'The result was collected before it was measured');
  return each;
}

async function nanoseconds() {
  let result;
  const bench = new Bench({ time: 600, iterations: 3, warmupTime: 300, warmupIterations: 1, throws: true });
  bench.add(name, async () => void (result = await work.run()), {
    async: true,
    beforeEach: async () => work.before?.(),
    afterEach: () => verify(result),
  });
  const [task] = await bench.run();
  return (task.result.latency.p50 * 1e6) / size;
}

/** For work that measures itself. */
async function reported() {
  const { result, cost } = await work.run();
  verify(result);
  return cost;
}

console.log(
  await { bytes, ms: reported, scripts: reported, commands: reported, ns: nanoseconds }[unit ?? 'ns'](),
);
// Some peers keep connections and timers open.
process.exit(0);
