// node run-released.mjs <the release> <the path of the package 'redis'> <the server's URL>
import { createRequire } from 'node:module';

const [release, redis, url] = process.argv.slice(2);
const { default: program } = await import(`./released-${release}.mjs`);
const client = await createRequire(import.meta.url)(redis)
  .createClient({ url })
  .connect();
console.log(await program(client));
await client.close();
