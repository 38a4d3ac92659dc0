// npm run test:soak [-- schedules [first seed]]
import { explore } from './explore';

const [total = 1_000_000, firstSeed = Date.now() % 2 ** 30] = process.argv.slice(2).map(Number);
const CHUNK = 20_000;

async function main() {
  for (let done = 0, seed = firstSeed; done < total; seed++) {
    const numRuns = Math.min(CHUNK, total - done);
    await explore({ seed, numRuns });
    console.log(`${(done += numRuns)} schedules passed (seed ${seed})`);
  }
}

void main();
