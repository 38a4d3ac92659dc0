// npm run bench [-- [--write] [--quick] [workload ...]]
// --write puts the figures and the chart of a full run into docs/. --quick is one round, at the base size only.
// The command fails on a wrong result, and on a missed target for bytes, commands or scripts. Times depend on what else
// the machine does, so a missed target for a time is only reported.
import { execFile } from 'node:child_process';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { parseArgs, promisify } from 'node:util';
import { describeRow, isTimed, rowsOf, writeDocs } from './report.mjs';
import { workloads } from './workloads/index.mjs';

const { values: flags, positionals } = parseArgs({
  options: { write: { type: 'boolean' }, quick: { type: 'boolean' } },
  allowPositionals: true,
});
const chosen = workloads.filter(
  ({ id }) => positionals.length === 0 || positionals.some((each) => id.startsWith(each)),
);
if (chosen.length === 0)
  throw new Error(`No such workload. There are: ${workloads.map(({ id }) => id).join(', ')}.`);
if (flags.write && (flags.quick || positionals.length > 0)) throw new Error('--write needs a full run.');

async function measure({ id }, name, size, env) {
  const script = fileURLToPath(new URL('measure.mjs', import.meta.url));
  const args = ['--expose-gc', '--max-old-space-size=4096', script, id, name, size];
  return Number((await promisify(execFile)(process.execPath, args, { env })).stdout);
}

function startRedis() {
  const require = createRequire(import.meta.url);
  require('ts-node').register({ transpileOnly: true });
  return require('../redis/server.ts').startRedis();
}

const ROUNDS = 3;
const results = [];

for (const workload of chosen) {
  const server = workload.needsRedis ? await startRedis() : undefined;
  const env = { ...process.env, BENCH_REDIS_PORT: server?.port };
  const names = Object.keys(workload.contenders);
  // Where the data outgrows the caches every cost grows, so ours needs the peers' growth beside it.
  const ours = workload.unit ? [] : [...new Set(workload.goals.map((goal) => goal.ours))];
  const scaled = workload.outgrowsCache ? names : ours;
  const runs = [...names.map((name) => [name, 1]), ...(flags.quick ? [] : scaled.map((name) => [name, 10]))];
  const samples = runs.map(() => []);
  try {
    // The contenders take turns, and each keeps its lowest median: a busy machine only ever adds time.
    for (let round = 0; round < (flags.quick ? 1 : ROUNDS); round++) {
      for (const [i, [name, scale]] of runs.entries())
        samples[i].push(await measure(workload, name, scale * workload.size, env));
    }
  } finally {
    await server?.stop();
  }
  const at = (wanted) =>
    Object.fromEntries(
      runs.flatMap(([name, scale], i) => (scale === wanted ? [[name, Math.min(...samples[i])]] : [])),
    );
  const result = { workload, costs: at(1), tenfold: at(10) };
  results.push(result);
  const costs = Object.entries(result.costs).map(([name, cost]) => `${name} ${cost.toFixed(1)}`);
  console.log(`${workload.title} (${workload.unit ?? 'ns'} a value): ${costs.join(', ')}`);
  for (const row of rowsOf(result)) console.log(`  ${describeRow(row)}`);
}

if (flags.write) await writeDocs(results);
if (results.flatMap(rowsOf).some((row) => row.met === false && !isTimed(row.workload))) process.exitCode = 1;
