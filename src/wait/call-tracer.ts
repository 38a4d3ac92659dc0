export interface TracedCall {
  readonly waitingFor: string;
}

/** The hook for `waitingCalls()` of `synclinked/debug`. A call that does not wait never reaches it. */
export interface CallTracer {
  began(call: TracedCall, action: string): void;
  ended(call: TracedCall): void;
}

export const tracing: { calls: CallTracer | undefined } = { calls: undefined };
