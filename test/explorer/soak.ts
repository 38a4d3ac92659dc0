// npm run test:soak [-- schedules [first seed]]
import { explore, FAMILIES } from './explore';

const [total = 1_000_000, firstSeed = Date.now() % 2 ** 30] = process.argv.slice(2).map(Number);
const CHUNK = 20_000;

async function main() {
  for (let done = 0, seed = firstSeed; done < total; seed++) {
    const numRuns = Math.min(CHUNK, total - done);
    const family = FAMILIES[(seed - firstSeed) % FAMILIES.length];
    await explore({ family, seed, numRuns });
    console.log(`${(done += numRuns)} schedules passed (${family}, seed ${seed})`);
  }
}

void main();
