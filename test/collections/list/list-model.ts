import assert from 'node:assert/strict';
import { NodeNotInListError } from '../../../src';
import { assertSame, checkDetached, checkLinks } from '../../support/links';
import { Boom, seeded, throwingAfter, throwingAt } from '../../support/random';

const clamp = (index, size) => (index < 0 ? Math.max(0, index + size) : Math.min(index, size));
const ascending = (a, b) => a - b;

/**
 * Runs random operations on a list and on an array of `{ value, node, marked }` entries, and after each one
 * compares results, contents, handles, links and version. Awaiting every call serves plain and guarded alike.
 */
export async function checkAgainstModel(List, { doubly, seed, steps }) {
  const random = seeded(seed);
  const list = new List();
  const other = new List([-1]);
  const stale = [{ node: await other.front(), foreign: true }];
  let model = [];

  const values = () => model.map((entry) => entry.value);
  const value = () => random.below(12);
  const some = () => random.list(random.below(4), value);
  const index = () => random.between(-model.length - 2, model.length + 1);
  const handle = () => (model.length > 0 && random.next() < 0.85 ? random.pick(model) : random.pick(stale));
  const at = (entry) => model.indexOf(entry);
  const insert = (position, added) => model.splice(position, 0, ...added.map((each) => ({ value: each })));
  const cut = (start, count) => model.splice(start, count).map((entry) => entry.value);
  const gives = async (actual, expected) => assert.equal(await actual, expected);
  const fails = (call, error) =>
    assert.rejects(
      async () => call(),
      (found) => found instanceof error,
    );
  const predicate = () =>
    (
      (divisor) => (each, i) =>
        (each + i) % divisor === 0
    )(random.between(2, 5));

  const withMark = async (call, apply) => {
    const mark = handle();
    if (at(mark) < 0) await fails(() => call(mark.node), NodeNotInListError);
    else apply(mark, await call(mark.node));
  };
  const withIndex = async (call, apply) => {
    const i = index();
    if (model.at(i) === undefined) await fails(() => call(i), RangeError);
    else apply(model.at(i), await call(i));
  };
  const move = async (call, position) => {
    const [entry, mark] = [handle(), handle()];
    const owned = at(entry) >= 0 && (call.length < 2 || at(mark) >= 0);
    await gives(call(entry.node, mark.node), owned);
    if (!owned || (call.length === 2 && entry === mark)) return;
    model.splice(at(entry), 1);
    model.splice(position(mark), 0, entry);
  };
  const swap = (a, b) => {
    const [i, j] = [at(a), at(b)];
    [model[i], model[j]] = [b, a];
  };

  const common = {
    pushBack: async (v) => model.push({ value: v, node: await list.pushBack(v) }),
    pushFront: async (v) => model.unshift({ value: v, node: await list.pushFront(v) }),
    popFront: () => gives(list.popFront(), model.shift()?.value),
    pushBackAll: (_, added) => (insert(model.length, added), list.pushBackAll(added)),
    pushFrontAll: (_, added) => (insert(0, added), list.pushFrontAll(added.values())),
    pushItself: () => model.length < 10 && (insert(0, values()), list.pushFrontAll(list)),
    async pushBackUnique(_, added) {
      const fresh = [...new Set(added)].filter((each) => !values().includes(each));
      await gives(list.pushBackUnique(added), fresh.length);
      insert(model.length, fresh);
    },
    insertAfter: (v) =>
      withMark(
        (mark) => list.insertAfter(mark, v),
        (mark, node) => model.splice(at(mark) + 1, 0, { value: v, node }),
      ),
    insertBefore: (v) =>
      withMark(
        (mark) => list.insertBefore(mark, v),
        (mark, node) => model.splice(at(mark), 0, { value: v, node }),
      ),
    setValue: (v) =>
      withMark(
        (node) => list.setValue(node, v),
        (entry) => (entry.value = v),
      ),
    async remove() {
      const entry = handle();
      await gives(list.owns(entry.node), at(entry) >= 0);
      await gives(list.remove(entry.node), at(entry) >= 0);
      model = model.filter((each) => each !== entry);
    },
    removeAfter: (_, __, mark = handle()) =>
      gives(list.removeAfter(mark.node), at(mark) < 0 ? undefined : model.splice(at(mark) + 1, 1)[0]?.node),
    async removeValue(v) {
      const position = values().indexOf(v);
      await gives(list.removeValue(v), position >= 0);
      if (position >= 0) cut(position, 1);
    },
    async removeWhere() {
      const test = predicate();
      assertSame(await list.removeWhere(test), values().filter(test));
      model = model.filter((entry, i) => !test(entry.value, i));
    },
    clear: () => random.next() < 0.2 && ((model = []), list.clear()),
    reverse: () => (model.reverse(), list.reverse()),
    sort: (v) => (model.sort((a, b) => a.value - b.value), list.sort(v % 2 ? ascending : undefined)),
    async read(v, wanted) {
      const [all, test, i] = [values(), predicate(), index()];
      await gives(list.peekFront(), all[0]);
      await gives(list.peekBack(), all.at(-1));
      await gives(list.front(), model[0]?.node);
      await gives(list.back(), model.at(-1)?.node);
      await gives(list.at(i), all.at(i));
      for (const name of ['includes', 'indexOf', 'lastIndexOf']) await gives(list[name](v), all[name](v));
      for (const name of ['find', 'findIndex']) await gives(list[name](test), all[name](test));
      await gives(list.findNode(test), model[all.findIndex(test)]?.node);
      await gives(
        list.includesAll(wanted),
        wanted.every((each) => all.includes(each)),
      );
      await gives(
        list.includesAny(wanted),
        wanted.some((each) => all.includes(each)),
      );
      await gives(list.equals(wanted), String(wanted) === String(all));
      await gives(list.equals(list), true);
      assertSame((await list.filter(test)).toJSON(), all.filter(test));
      assertSame(
        (await list.clone((each) => each + 1)).toJSON(),
        all.map((each) => each + 1),
      );
    },
    async interrupted(_, added) {
      await fails(
        () => list[random.pick(['pushBackAll', 'pushFrontAll', 'pushBackUnique'])](throwingAfter(added)),
        Boom,
      );
      if (model.length < 2) return;
      await fails(() => list.removeWhere(throwingAt(random.below(model.length), () => true)), Boom);
      await fails(() => list.removeWhere(async () => true), TypeError);
      await fails(() => list.sort(throwingAt(random.below(model.length - 1), ascending)), Boom);
    },
  };

  const twoWay = {
    popBack: () => gives(list.popBack(), model.pop()?.value),
    insertAllAfter: (_, added) =>
      withMark(
        (mark) => list.insertAllAfter(mark, added),
        (mark) => insert(at(mark) + 1, added),
      ),
    insertAllBefore: (_, added) =>
      withMark(
        (mark) => list.insertAllBefore(mark, added),
        (mark) => insert(at(mark), added),
      ),
    moveToFront: () =>
      move(
        (node) => list.moveToFront(node),
        () => 0,
      ),
    moveToBack: () =>
      move(
        (node) => list.moveToBack(node),
        () => model.length,
      ),
    moveBefore: () => move((node, mark) => list.moveBefore(node, mark), at),
    moveAfter: () =>
      move(
        (node, mark) => list.moveAfter(node, mark),
        (mark) => at(mark) + 1,
      ),
    async swap() {
      const [a, b] = [handle(), handle()];
      const owned = at(a) >= 0 && at(b) >= 0;
      await gives(list.swap(a.node, b.node), owned);
      if (owned) swap(a, b);
    },
    async adopt() {
      const entry = handle();
      if (entry.foreign) return fails(() => list.adopt(entry.node), NodeNotInListError);
      await gives(list.adopt(entry.node), entry.node);
      if (at(entry) < 0) stale.splice(stale.indexOf(entry), 1)[0].marked = false;
      model = [...model.filter((each) => each !== entry), entry];
    },
    async moveAllFrom(_, added) {
      const [source, i] = [new List(added), index()];
      await source.markAll();
      const entries = [];
      for await (const node of source.nodes()) entries.push({ value: node.value, node, marked: true });
      await list.moveAllFrom(list, i);
      await list.moveAllFrom(source, i);
      model.splice(clamp(i, model.length), 0, ...entries);
      checkLinks(source, [], { doubly });
    },
    setAt: (v) =>
      withIndex(
        (i) => list.setAt(i, v),
        (entry) => (entry.value = v),
      ),
    insertAt: (_, added, i = index()) => (insert(clamp(i, model.length), added), list.insertAt(i, added)),
    removeAt: () =>
      withIndex(
        (i) => list.removeAt(i),
        (entry, found) => assertSame([found], cut(at(entry), 1)),
      ),
    swapAt: () =>
      withIndex(
        (i) => list.swapAt(-1, i),
        (entry) => swap(entry, model.at(-1)),
      ),
    markAt: () =>
      withIndex(
        (i) => list.markAt(i),
        (entry) => (entry.marked = true),
      ),
    unmarkAt: () =>
      withIndex(
        (i) => list.unmarkAt(i),
        (entry) => (entry.marked = false),
      ),
    isMarkedAt: () =>
      withIndex(
        (i) => list.isMarkedAt(i),
        (entry, found) => assert.equal(found, !!entry.marked),
      ),
    markEvery: (v) => (
      model.forEach((entry) => (entry.marked = v < 4)),
      v < 4 ? list.markAll() : list.unmarkAll()
    ),
    async removeRange(v) {
      const [start, end] = [index(), v < 2 ? undefined : index()];
      const expected = values().slice(start, end);
      assertSame((await list.slice(start, end)).toJSON(), expected);
      assertSame(await list.removeRange(start, end), cut(clamp(start, model.length), expected.length));
    },
    replaceAll: (v, added) => v < 3 && ((model = []), insert(0, added), list.replaceAll(added)),
    async rotate() {
      const count = random.between(-25, 25);
      for (let i = 0; i < Math.abs(count) && model.length > 0; i++) {
        if (count > 0) model.unshift(model.pop());
        else model.push(model.shift());
      }
      await list.rotate(count);
    },
    compact: () => (
      (model = model.filter((entry, i) => entry.value !== model[i - 1]?.value)),
      list.compact()
    ),
    modify: (v) => (
      model.forEach((entry, i) => (entry.value = (entry.value + i * v) % 12)),
      list.modify((each, i) => (each + i * v) % 12, { reverse: v > 5 })
    ),
    sortBy: () => (model.sort((a, b) => (a.value % 3) - (b.value % 3)), list.sortBy((each) => each % 3)),
    async readTwoWay(_, added) {
      const [all, i] = [values(), index()];
      const text = (each) => String.fromCharCode(...each);
      await gives(list.nodeAt(i), model.at(i)?.node);
      await gives(list.isSorted(), String(all) === String(all.toSorted(ascending)));
      await gives(list.compare(added), Number(text(all) > text(added)) - Number(text(all) < text(added)));
      await gives(list.equalsUnordered(all.toReversed()), true);
      const changed = [...all.slice(1), value()];
      await gives(list.equalsUnordered(changed), String(changed.toSorted()) === String(all.toSorted()));
    },
    async interruptedTwoWay(_, added) {
      await fails(() => list.replaceAll(throwingAfter(added)), Boom);
      await fails(() => list.insertAt(0, throwingAfter(added)), Boom);
      if (model.length < 2) return;
      await fails(() => list.modify(throwingAt(random.below(model.length), () => 99)), Boom);
      await fails(() => list.sortBy(throwingAt(random.below(model.length), (each) => -each)), Boom);
      await fails(() => list.compact(throwingAt(random.below(model.length - 1), () => true)), Boom);
    },
  };

  const operations = Object.entries(doubly ? { ...common, ...twoWay } : common);
  for (let step = 0; step < steps; step++) {
    const [name, operation] = random.pick(operations);
    const before = { entries: [...model], values: values(), version: list.version };
    try {
      await operation(value(), some());
      let node = await list.front();
      for (const entry of model) node = (entry.node ??= node).next;
      checkLinks(
        list,
        model.map((entry) => entry.node),
        { doubly },
      );
      assertSame(await list.toArray(), values());
      if (doubly)
        assertSame(
          await list.marked(),
          model.filter((entry) => entry.marked).map((entry) => entry.value),
        );
      for (const entry of before.entries.filter((each) => at(each) < 0)) {
        checkDetached(entry.node);
        stale.push(entry);
      }
      const kept =
        before.entries.length === model.length &&
        before.entries.every((entry, i) => entry === model[i] && before.values[i] === entry.value);
      assert.equal(Math.sign(list.version - before.version), kept ? 0 : 1, 'version');
    } catch (cause) {
      throw new Error(`Seed ${seed}, step ${step}, ${name}: ${cause.message}`, { cause });
    }
  }
}
