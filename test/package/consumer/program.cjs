// The producer/consumer program that every way of installing and loading the package has to run.
module.exports = async function program({ AsyncQueue, SyncLinked }) {
  const queue = new AsyncQueue({ capacity: 2 });
  const results = new SyncLinked();
  const consume = async () => {
    for await (const n of queue) await results.withLock(async (list) => list.pushBack((await n) * n));
  };
  const early = await queue.take({ timeout: 1 }).catch((error) => error.code);
  await queue.put(0);
  await (await queue.lease()).nack();
  await Promise.all([consume(), consume(), queue.putAll([1, 2, 3, 4]).then(() => queue.close())]);
  await results.sort();
  return `${early} ${results}`;
};
