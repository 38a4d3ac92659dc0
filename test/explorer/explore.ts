import fc from 'fast-check';
import * as library from '../../src';
import { programs } from './programs';
import { runProgram } from './run';

/** Checks `numRuns` generated schedules. A failure is shrunk, and its error gives the seed and the history. */
export function explore({ seed, numRuns, replaced = {}, shrink = true }) {
  const property = fc.asyncProperty(programs, fc.scheduler(), (program, scheduler) =>
    runProgram({ ...library, ...replaced }, program, scheduler),
  );
  return fc.assert(property, { seed, numRuns, endOnFailure: !shrink, includeErrorInReport: true });
}
