import { describe, hasMethod, wrongType } from '../checks.js';

/** Turns values into the text that Redis stores, and back. Both functions are synchronous. */
export interface Codec<T> {
  /** Throws for a value that it cannot represent, which rejects the put. */
  encode(value: T): string;
  /** Throws for text that it cannot read, which sends the value to the dead letters. */
  decode(text: string): T;
}

function survivesJSON(value: unknown): boolean {
  if (typeof value === 'number') return Number.isFinite(value) && !Object.is(value, -0);
  if (typeof value !== 'object' || value === null)
    return value === null || ['string', 'boolean'].includes(typeof value);
  const prototype = Object.getPrototypeOf(value) as object | null;
  // Asking for the depth of the prototype chain also knows plain objects of another realm.
  const isPlain = Array.isArray(value) || prototype === null || Object.getPrototypeOf(prototype) === null;
  return isPlain && !hasMethod(value, 'toJSON');
}

export function jsonCodec<T>(): Codec<T> {
  const advice = 'Put plain JSON data, or open the queue with a codec.';
  return {
    encode(value) {
      if (!survivesJSON(value)) {
        const found = Object.is(value, -0) ? '-0' : describe(value);
        throw new TypeError(`Cannot put ${found}: it would not come back from JSON as it is. ${advice}`);
      }
      try {
        return JSON.stringify(value);
      } catch (cause) {
        throw new TypeError(`Cannot put a value that JSON cannot encode (${String(cause)}). ${advice}`, {
          cause,
        });
      }
    },
    decode: (text) => JSON.parse(text) as T,
  };
}

export function checkCodec<T>(codec: Codec<T>): Codec<T> {
  if (hasMethod(codec, 'encode') && hasMethod(codec, 'decode')) return codec;
  throw wrongType('codec', 'an object with encode() and decode()', codec);
}

/** A lone surrogate would not survive UTF-8. */
export function checkText(name: string, text: string): string {
  if (typeof text === 'string' && !/\p{Surrogate}/u.test(text)) return text;
  throw wrongType(name, 'a well-formed string', text);
}
