/** The fields through which an object belongs to an `OrderedSet`. It can belong to one at a time. */
export interface Member<M> {
  // Only `OrderedSet` writes these.
  previous: M | undefined;
  next: M | undefined;
  /** -1 unless it is in a heap. */
  heapIndex: number;
}

/**
 * A sorted set whose members can leave at any time. Most members arrive in their order, and form a linked list, in
 * O(1). The others go into a binary heap, in O(log n).
 */
export class OrderedSet<M extends Member<M>> {
  size = 0;
  /** The end of the list. In a set that keeps arrival order, this is the newest member. Only this class writes it. */
  tail: M | undefined;
  #head: M | undefined;
  /** Made on first use, since a queue may have a set for each of very many keys. */
  #heap: M[] | undefined;
  readonly #precedes: (a: M, b: M) => boolean;

  /** @param precedes - What it compares must not change while a member is in the set. By default, arrival order. */
  constructor(precedes: (a: M, b: M) => boolean = never) {
    this.#precedes = precedes;
  }

  first(): M | undefined {
    const head = this.#head;
    if (this.#heap === undefined) return head;
    const top = this.#heap[0];
    return head === undefined || this.#precedes(top, head) ? top : head;
  }

  add(member: M): void {
    const { tail } = this;
    this.size++;
    if (tail !== undefined && this.#precedes(member, tail)) {
      this.#heap ??= [];
      this.#settle(this.#heap, member, this.#heap.length);
      return;
    }
    member.previous = tail;
    if (tail === undefined) this.#head = member;
    else tail.next = member;
    this.tail = member;
  }

  /** `member` must be in this set. */
  delete(member: M): void {
    this.size--;
    if (member.heapIndex >= 0) {
      this.#deleteFromHeap(member);
      return;
    }
    const { previous, next } = member;
    if (previous === undefined) this.#head = next;
    else previous.next = next;
    if (next === undefined) this.tail = previous;
    else next.previous = previous;
    member.previous = undefined;
    member.next = undefined;
  }

  /** Returns the members. They are in order only if the set keeps arrival order. */
  toArray(): M[] {
    const members = this.#heap?.slice() ?? [];
    for (let member = this.#head; member !== undefined; member = member.next) members.push(member);
    return members;
  }

  #deleteFromHeap(member: M): void {
    const heap = this.#heap as M[]; // The member is in it, so it exists and is not empty.
    const last = heap.pop() as M;
    if (last !== member) this.#settle(heap, last, member.heapIndex);
    member.heapIndex = -1;
    if (heap.length === 0) this.#heap = undefined;
  }

  /** Fills the gap at `index` with `member`, which it moves up or down to its place. */
  #settle(heap: M[], member: M, index: number): void {
    while (index > 0 && this.#precedes(member, heap[(index - 1) >> 1])) {
      const parent = (index - 1) >> 1;
      place(heap, heap[parent], index);
      index = parent;
    }
    for (let child = 2 * index + 1; child < heap.length; child = 2 * index + 1) {
      if (child + 1 < heap.length && this.#precedes(heap[child + 1], heap[child])) child++;
      if (!this.#precedes(heap[child], member)) break;
      place(heap, heap[child], index);
      index = child;
    }
    place(heap, member, index);
  }
}

function place<M extends Member<M>>(heap: M[], member: M, index: number): void {
  heap[index] = member;
  member.heapIndex = index;
}

function never(): boolean {
  return false;
}
