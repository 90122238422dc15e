import { alignArrays, NEW_MEMBER } from './align.js';
import { buildIndentedSpacing, type Layout, detectLayout } from './layout.js';
import { findStringEnd, type Outline, scanOutline, type Pausable, skipBlank, STEPS_BETWEEN_PAUSES } from './outline.js';
import { print, type Spacing } from './stringify.js';
import {
  getChildValues,
  getField,
  isArray,
  isContainer,
  isEqual,
  type Json,
  type JsonArray,
  type JsonObject,
} from './value.js';

type Container = JsonArray | JsonObject;

/** Maps each member of the new container to its index and value in the old container. */
interface MemberMapping {
  /** The keys of the new container, or undefined if it is an array. */
  readonly keys: readonly string[] | undefined;
  /** For each member of the new container, its index in the old one, or `NEW_MEMBER`. */
  readonly oldIndexes: readonly number[];
  readonly getOldValue: (index: number) => Json | undefined;
}

const MAX_PENDING_TEXT_LENGTH = 1 << 20;
const CONCAT_STEP_BYTES = 1 << 16;
const CONCAT_STEPS_BETWEEN_PAUSES = 4;

/** The old layout can be kept only if both containers are of the same kind and neither is empty. */
function canKeepLayout(before: Container, after: Container): boolean {
  return isArray(before) === isArray(after) && getChildValues(before).length > 0 && getChildValues(after).length > 0;
}

function* concatChunks(chunks: readonly Buffer[]): Pausable<Buffer> {
  const result = Buffer.allocUnsafe(chunks.reduce((length, chunk) => length + chunk.length, 0));
  let at = 0;
  let steps = 0;
  for (const chunk of chunks) {
    for (let start = 0; start < chunk.length; start += CONCAT_STEP_BYTES) {
      at += chunk.copy(result, at, start, Math.min(start + CONCAT_STEP_BYTES, chunk.length));
      if (++steps % CONCAT_STEPS_BETWEEN_PAUSES === 0) yield;
    }
  }
  return result;
}

/** Builds the new file content from ranges of the old bytes and newly printed text. */
class Reprinter {
  readonly #chunks: Buffer[] = [];
  readonly #layout: Layout;
  /** The output that is not in `#chunks` yet: one range of the old bytes, followed by `#text`. */
  #copyStart = 0;
  #copyEnd = 0;
  #text = '';

  constructor(private readonly bytes: Buffer) {
    this.#layout = detectLayout(bytes);
  }

  *printRoot(before: Container, after: Container): Pausable<Buffer> {
    const hasBom = this.bytes[0] === 0xef;
    // The collections in a root object are outlined in the same pass, so that they are not scanned twice.
    const outline = yield* scanOutline(this.bytes, skipBlank(this.bytes, hasBom ? 3 : 0), isArray(before) ? 1 : 2);
    this.#copy(0, outline.start);
    if (canKeepLayout(before, after)) yield* this.#printContainer(outline, before, after);
    else this.#write(print(after, buildIndentedSpacing(this.#layout, '')));
    this.#copy(outline.end, this.bytes.length);
    this.#flush();
    return yield* concatChunks(this.#chunks);
  }

  *#printContainer(outline: Outline, before: Container, after: Container): Pausable<void> {
    const { memberStarts, valueStarts, valueEnds } = outline;
    const { keys, oldIndexes, getOldValue } = yield* this.#matchMembers(outline, before, after);
    const lastIndex = memberStarts.length - 1;
    const firstStart = memberStarts[0]!;
    const spaceAfterBracket = this.#readText(outline.start + 1, firstStart);
    // The indentation of the members. It is undefined if the first member is on the line of the opening bracket.
    const margin = /[\r\n]([ \t]*)$/.exec(spaceAfterBracket)?.[1];
    // The text to put before a new member. It repeats the last separator of the old container, if there is one.
    const separator =
      lastIndex > 0
        ? this.#readText(valueEnds[lastIndex - 1]!, memberStarts[lastIndex]!)
        : `,${margin === undefined ? this.#layout.inline.afterColon : spaceAfterBracket}`;
    const spacing = this.#chooseSpacing(outline, margin, keys === undefined);

    this.#copy(outline.start, firstStart);
    const values = getChildValues(after);
    for (let index = 0; index < values.length; index++) {
      const value = values[index]!;
      const oldIndex = oldIndexes[index]!;
      if (index > 0 && oldIndex > 0) this.#copy(valueEnds[oldIndex - 1]!, memberStarts[oldIndex]!);
      else if (index > 0) this.#write(separator);

      const oldValue = getOldValue(index);
      if (oldIndex === NEW_MEMBER) {
        this.#write((keys ? `${JSON.stringify(keys[index])}:${spacing.afterColon}` : '') + print(value, spacing));
      } else if (oldValue === value || (!isContainer(value) && isEqual(oldValue, value))) {
        this.#copy(memberStarts[oldIndex]!, valueEnds[oldIndex]!);
      } else {
        this.#copy(memberStarts[oldIndex]!, valueStarts[oldIndex]!);
        if (isContainer(oldValue) && isContainer(value) && canKeepLayout(oldValue, value)) {
          const inner = outline.inner.get(oldIndex) ?? (yield* scanOutline(this.bytes, valueStarts[oldIndex]!, 1));
          yield* this.#printContainer(inner, oldValue, value);
        } else {
          this.#write(print(value, spacing));
        }
      }
      if (index % STEPS_BETWEEN_PAUSES === STEPS_BETWEEN_PAUSES - 1) yield;
    }
    this.#copy(valueEnds[lastIndex]!, outline.end);
  }

  *#matchMembers(outline: Outline, before: Container, after: Container): Pausable<MemberMapping> {
    if (isArray(before) && isArray(after)) {
      const oldIndexes = yield* alignArrays(before, after);
      return { keys: undefined, oldIndexes, getOldValue: (index) => before[oldIndexes[index]!] };
    }
    const readKeyAt = (start: number): string => JSON.parse(this.#readText(start, findStringEnd(this.bytes, start)));
    const indexOfKey = new Map(outline.memberStarts.map((start, index) => [readKeyAt(start), index]));
    const keys = Object.keys(after);
    const oldIndexes = keys.map((key) => indexOfKey.get(key) ?? NEW_MEMBER);
    return { keys, oldIndexes, getOldValue: (index) => getField(before, keys[index]!) };
  }

  /**
   * A new value is printed on one line if the first member of its container is on the line of the opening bracket
   * (`margin` is undefined), or if the last item of its array is an object or array on one line.
   */
  #chooseSpacing({ valueStarts, valueEnds }: Outline, margin: string | undefined, isList: boolean): Spacing {
    const lastItem = isList ? this.#readText(valueStarts.at(-1)!, valueEnds.at(-1)!) : '';
    // Matches an object or array that has some content and no line break.
    const hasOneLineItems = /^[{[][^\r\n]{2,}$/.test(lastItem);
    return margin === undefined || hasOneLineItems ? this.#layout.inline : buildIndentedSpacing(this.#layout, margin);
  }

  #readText(start: number, end: number): string {
    return this.bytes.toString('utf8', start, end);
  }

  #copy(start: number, end: number): void {
    if (this.#text || start !== this.#copyEnd) {
      this.#flush();
      this.#copyStart = start;
    }
    this.#copyEnd = end;
  }

  #write(text: string): void {
    this.#text += text;
    if (this.#text.length > MAX_PENDING_TEXT_LENGTH) this.#flush();
  }

  #flush(): void {
    this.#chunks.push(this.bytes.subarray(this.#copyStart, this.#copyEnd), Buffer.from(this.#text));
    this.#copyStart = this.#copyEnd;
    this.#text = '';
  }
}

/**
 * Turns the UTF-8 JSON text of `before` into that of `after`. Unchanged values are copied instead of serialized, so
 * they keep their exact bytes, including spacing, escapes and number formats such as `1.50`.
 */
export function reprint(bytes: Buffer, before: Container, after: Container): Pausable<Buffer> {
  return new Reprinter(bytes).printRoot(before, after);
}
