import { apply, copyOf, initialState, structureOf } from './model';

const JOINT = ['holdBoth', 'moveAllFrom', 'undoneBoth'];
const KEYED = ['mapGet', 'mapSet', 'mapUpdate'];
const WHOLE_MAP = ['mapHold', 'mapRead'];

/**
 * Searches for an order of the calls under which the model gives every result of the history and its final
 * contents, with exactly the unsettled calls left parked. The order must respect real time, and call order on
 * each mutex, from which only a direct user of the mutex, calls over two mutexes and those on other keys are exempt.
 */
export function isLinearizable(calls, final, program) {
  // A step of an iterator that has finished answers without the lock, so only its own earlier steps precede it.
  const sameWalk = (a, b) => a.kind === 'step' && a.iterator === b.iterator && a.began < b.began;
  const afterEnd = new Set(
    calls.filter((b) => calls.some((a) => sameWalk(a, b) && typeof a.result === 'string')),
  );
  const ordered = (call) =>
    !['outside', 'failedSelect'].includes(call.kind) &&
    !afterEnd.has(call) &&
    (program.mutexes === 'one' || !JOINT.includes(call.kind));
  const lockOf = (call) => ({ one: 0, two: call.on, own: structureOf(call) + call.on })[program.mutexes];
  const apart = (...pair) =>
    pair[0].on === pair[1].on &&
    pair.every((call) => structureOf(call) === 'map' && !WHOLE_MAP.includes(call.kind)) &&
    (pair.some((call) => call.kind === 'mapToArray') ||
      (pair.every((call) => KEYED.includes(call.kind)) && pair[0].key !== pair[1].key));
  // The test of a `when` runs beside the holders of keys, and so keeps no order with their calls.
  const besideKeys = (a, b) => a.kind === 'popWhenLong' && structureOf(b) === 'map';
  const precedes = (a, b) =>
    a.ended < b.began ||
    sameWalk(a, b) ||
    (a.began < b.began &&
      ordered(a) &&
      ordered(b) &&
      lockOf(a) === lockOf(b) &&
      !apart(a, b) &&
      !besideKeys(a, b) &&
      !besideKeys(b, a));
  // A select that still waits may have seen one of its queues end, but not both.
  const skipped = (state, call) =>
    call.result === undefined &&
    call.branchOf &&
    state.results[call.id] === 'QueueClosedError' &&
    calls.some((other) => other.branchOf === call.branchOf && !(other.id in state.results));
  const agrees = (state, call) =>
    JSON.stringify(state.results[call.id]) === JSON.stringify(call.result) || skipped(state, call);

  function search(state, left) {
    if (left.length === 0) {
      const queues = state.queues.map((q) => [q.buffer.map((entry) => entry.value), q.dropped, q.closed]);
      return (
        calls.every((call) => agrees(state, call)) &&
        JSON.stringify([state.lists, queues, state.maps]) === JSON.stringify(final)
      );
    }
    return left.some((call) => {
      if (left.some((other) => precedes(other, call))) return false;
      const next = copyOf(state);
      apply(next, call, program);
      // A call that this one settles cannot have ended before this one began.
      const settled = calls.filter((each) => each.id in next.results && !(each.id in state.results));
      return (
        settled.every((each) => agrees(next, each) && each.ended > call.began) &&
        search(
          next,
          left.filter((each) => each !== call),
        )
      );
    });
  }
  return search(initialState(), calls);
}
