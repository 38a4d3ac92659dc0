import { Pacer } from '../../src/wait/pacer';

afterEach(() => jest.restoreAllMocks());

test('a pacer pauses after each slice of time, and lets calls through again after each pause', async () => {
  let time = 0;
  jest.spyOn(performance, 'now').mockImplementation(() => time);
  const pacer = new Pacer(20);
  const slices = [];
  for (let round = 0; round < 3; round++) {
    const began = time;
    let pause;
    while (pause === undefined && time - began < 1000) {
      time += 5;
      pause = pacer.pause();
    }
    slices.push(time - began);
    await pause;
  }
  // A quarter of a slice passes before the pacer begins to watch the event loop.
  expect(slices).toEqual([25, 25, 25]);
});
