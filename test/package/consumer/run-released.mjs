// node run-released.mjs <the path of the package 'redis'> <the server's URL>
import { createRequire } from 'node:module';
import program from './released-0.1.0.mjs';

const [redis, url] = process.argv.slice(2);
const client = await createRequire(import.meta.url)(redis)
  .createClient({ url })
  .connect();
console.log(await program(client));
await client.close();
