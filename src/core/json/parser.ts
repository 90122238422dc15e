import { createTooDeepError } from './measure.js';
import type { Scanner } from './scanner.js';
import { type Json, type JsonArray, type JsonObject, buildObject } from './value.js';

export interface DepthLimit {
  readonly maxDepth: number;
  /** The number of outer levels that do not count towards `maxDepth`, such as a file's root and a collection. */
  readonly uncountedLevels?: number;
}

/** A collection is either the root array or an array directly below the root. */
const MAX_COLLECTION_DEPTH = 2;

/**
 * Builds JSON values from the tokens of a `Scanner`. It is hand-written because no JSON5 library preserves big numbers
 * and the order of numeric keys, and also reports the positions of duplicate keys.
 */
export class Parser {
  readonly duplicateKeys: { key: string; offset: number }[] = [];
  /** For each array that may be a collection, the offsets in the text at which its items start. */
  readonly itemOffsets = new Map<Json | undefined, number[]>();

  constructor(
    private readonly scanner: Scanner,
    private readonly limit: DepthLimit,
  ) {}

  /** Returns undefined if the text holds only white space and comments. */
  parse(): Json | undefined {
    this.scanner.skipBlank();
    if (this.scanner.next === undefined) return undefined;
    const value = this.#parseValue(1);
    this.scanner.skipBlank();
    if (this.scanner.next !== undefined) this.scanner.failExpecting('the end of the text');
    return value;
  }

  #parseValue(depth: number): Json {
    const { scanner } = this;
    const opening = scanner.next;
    if (opening !== '{' && opening !== '[') return scanner.isAtString() ? scanner.readString() : scanner.readWord();
    const { maxDepth, uncountedLevels = 0 } = this.limit;
    if (depth > maxDepth + uncountedLevels)
      throw createTooDeepError(`${scanner.formatLocation(scanner.offset)}: this value`, maxDepth);
    return opening === '{' ? this.#parseObject(depth) : this.#parseArray(depth);
  }

  #parseArray(depth: number): JsonArray {
    const values: Json[] = [];
    const offsets: number[] | undefined = depth <= MAX_COLLECTION_DEPTH ? [] : undefined;
    if (offsets) this.itemOffsets.set(values, offsets);
    this.#parseMembers(']', () => {
      offsets?.push(this.scanner.offset);
      values.push(this.#parseValue(depth + 1));
    });
    return values;
  }

  #parseObject(depth: number): JsonObject {
    const { scanner } = this;
    const fields = new Map<string, Json>();
    this.#parseMembers('}', () => {
      const { offset } = scanner;
      const key = scanner.readKey();
      if (fields.has(key)) this.duplicateKeys.push({ key, offset });
      scanner.skipBlank();
      if (scanner.next !== ':') scanner.failExpecting('":"');
      scanner.offset++;
      scanner.skipBlank();
      fields.set(key, this.#parseValue(depth + 1));
    });
    return buildObject([...fields]);
  }

  #parseMembers(closing: string, readMember: () => void): void {
    const { scanner } = this;
    scanner.offset++;
    scanner.skipBlank();
    while (scanner.next !== closing) {
      readMember();
      scanner.skipBlank();
      if (scanner.next === closing) break;
      if (scanner.next !== ',') scanner.failExpecting(`"," or "${closing}"`);
      const comma = scanner.offset++;
      scanner.skipBlank();
      if (scanner.next !== closing) continue;
      if (!scanner.relaxed) scanner.fail(`JSON allows no comma before "${closing}"`, comma);
      // The trailing comma must be left out when the text is converted to strict JSON.
      scanner.recordEdit(comma, comma + 1, '');
    }
    scanner.offset++;
  }
}
