// A consumer is aborted while its handler waits for a server on loopback. The job must go back, not to onFailure.
import { once } from 'node:events';
import { createServer } from 'node:http';
import axios from 'axios';
import { AsyncQueue } from 'synclinked';

const controller = new AbortController();
const { signal } = controller;
const server = createServer(() => controller.abort()).listen(0, '127.0.0.1');
await once(server, 'listening');

const [jobs, failed] = [new AsyncQueue(), []];
await jobs.put(`http://127.0.0.1:${server.address().port}`);
const options = { signal, onFailure: (url) => failed.push(url) };
const error = await jobs
  .consume((url) => axios.get(url, { signal, proxy: false }), options)
  .catch((each) => each);
server.close().closeAllConnections();
console.log(error.name, failed.length, jobs.size);
