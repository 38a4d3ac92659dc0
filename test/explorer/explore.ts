import fc from 'fast-check';
import * as library from '../../src';
import { batchPrograms, runBatches } from './batches';
import { broadcasts, runBroadcast } from './broadcasts';
import { flows, runFlow } from './flows';
import { loopPrograms, runLoops } from './loops';
import { programs } from './programs';
import { progress, runProgress } from './progress';
import { runProgram } from './run';
import { runTasks, taskPrograms } from './tasks';
import { inWorld } from './world';

const families = {
  calls: [programs, runProgram],
  progress: [progress, runProgress],
  loops: [loopPrograms, runLoops],
  flows: [flows, runFlow],
  batches: [batchPrograms, runBatches],
  tasks: [taskPrograms, runTasks],
  broadcasts: [broadcasts, runBroadcast],
};

export const FAMILIES = Object.keys(families);

/** Checks `numRuns` generated schedules. A failure is shrunk, and its error gives the seed and the history. */
export function explore({ family, seed, numRuns, shrink = true }) {
  const [generated, run] = families[family];
  const property = fc.asyncProperty(generated, fc.scheduler(), (program, scheduler) =>
    inWorld(scheduler, (world) => run(library, program, world)),
  );
  return fc.assert(property, { seed, numRuns, endOnFailure: !shrink, includeErrorInReport: true });
}
