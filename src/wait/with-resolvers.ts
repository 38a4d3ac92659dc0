export interface Resolvers<R> {
  readonly promise: Promise<R>;
  readonly resolve: (result: R | PromiseLike<R>) => void;
  readonly reject: (reason: unknown) => void;
}

/** `Promise.withResolvers`, which Node 20 lacks. On a hot path it is cheaper than working in the executor. */
export function withResolvers<R>(): Resolvers<R> {
  // The executor runs at once.
  let resolve!: Resolvers<R>['resolve'];
  let reject!: Resolvers<R>['reject'];
  const promise = new Promise<R>((onResult, onError) => {
    resolve = onResult;
    reject = onError;
  });
  return { promise, resolve, reject };
}
