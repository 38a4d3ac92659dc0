import { execFileSync } from 'node:child_process';
import { each, range } from './data.mjs';

/** Imports the module in `size` new processes, and reports the median time. */
const importing = (specifier) => (size) => () => {
  const program = `
    const began = performance.now();
    await import(${JSON.stringify(import.meta.resolve(specifier))});
    console.log(performance.now() - began);`;
  const times = range(size)
    .map(() => Number(execFileSync(process.execPath, ['--input-type=module', '--eval', program])))
    .sort((a, b) => a - b);
  return { result: times.filter((ms) => ms > 0).length, cost: times[size >> 1] };
};

export default [
  {
    id: 'loading',
    title: 'Importing the main entry',
    size: 11,
    unit: 'ms',
    expected: (size) => size,
    contenders: each({ synclinked: '../../../dist/index.mjs', 'p-queue': 'p-queue' }, importing),
    goals: [{ ours: 'synclinked', beside: ['p-queue'] }],
  },
];
