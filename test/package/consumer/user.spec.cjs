test('runs under a default jest', async () => {
  expect(await require('./program.cjs')(require('synclinked'))).toBe('ERR_TIMEOUT [0, 1, 4, 9, 16]');
});
