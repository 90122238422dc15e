import { getErrorMessage } from '../../core/errors.js';
import { equalsJs, jsonFromJs, jsonToJs } from '../../core/json/from-js.js';
import { isArray, isContainer, isEqual, isObject, type Json, type JsonArray } from '../../core/json/value.js';
import { type Data, SCHEMA_KEY } from '../../core/store/change.js';
import type { Conventions } from '../../core/store/conventions.js';
import { getIdText } from '../../core/store/ids.js';

/** The object that lowdb calls its state: each resource by name, as plain values. It is not the server state. */
export type LowdbData = Record<string, unknown>;

export interface PlainObjectsOptions {
  readonly maxDepth: number;
  readonly warn: (message: string) => void;
}

const MAX_WARNINGS = 100;

function setOwnProperty(object: object, key: string, value: unknown): void {
  Object.defineProperty(object, key, { value, writable: true, configurable: true, enumerable: true });
}

/** Replaces the content of an object in place, so that references to it stay valid. */
function replaceContent(object: object, value: Json): object {
  for (const key of Object.keys(object)) Reflect.deleteProperty(object, key);
  for (const [key, field] of Object.entries(jsonToJs(value) as object)) setOwnProperty(object, key, field);
  return object;
}

/**
 * Converts between the store's immutable values and the mutable objects in `db`. It reuses objects in both directions,
 * so that user code's references stay valid, and a save can recognize unchanged items by identity.
 */
export class PlainObjects {
  /** Maps each plain object to the stored item that it was copied from. */
  readonly #storedItemByObject = new WeakMap<object, Json>();
  readonly #loggedWarnings = new Set<string>();

  constructor(
    public state: LowdbData,
    private readonly options: PlainObjectsOptions,
  ) {}

  /** Replaces every resource with a new clone from `data`. */
  reset(data: Data): void {
    for (const name of Object.keys(this.state))
      if (!data.has(name) && name !== SCHEMA_KEY) Reflect.deleteProperty(this.state, name);
    for (const [name, value] of data) setOwnProperty(this.state, name, jsonToJs(value));
  }

  /**
   * Converts a resource in `state` to JSON. `base` is its value when it was last synced. An unchanged item is returned
   * as the same stored object, so a save can skip it. A resource that cannot be converted is reset to `base`.
   */
  read(name: string, base: Json | undefined): Json | undefined {
    const plain = Object.hasOwn(this.state, name) && name !== SCHEMA_KEY ? this.state[name] : undefined;
    if (plain === undefined || typeof plain === 'function') return undefined;
    if (equalsJs(base, plain)) return base;
    let value: Json;
    try {
      const options = { subject: `db.${name}`, maxDepth: this.options.maxDepth, uncountedLevels: 1 };
      value = jsonFromJs(plain, options, {
        onFunction: (loss) => this.#warnOnce(`${loss} It is left out.`),
        onOtherLoss: (loss) => this.#warnOnce(`${loss} It is stored as null.`),
      });
    } catch (error) {
      // Revert the resource, since the invalid value would make every later save fail.
      this.#warnOnce(`${getErrorMessage(error)} Its changes are taken back.`);
      setOwnProperty(this.state, name, base === undefined ? undefined : jsonToJs(base));
      return base;
    }
    if (!isArray(value) || !Array.isArray(plain)) return value;
    return value.map((item, index) => {
      if (!isContainer(item)) return item;
      const previousItem = this.#storedItemByObject.get(plain[index]) ?? (isArray(base) ? base[index] : undefined);
      const storedItem = previousItem !== undefined && isEqual(previousItem, item) ? previousItem : item;
      this.#storedItemByObject.set(plain[index], storedItem);
      return storedItem;
    });
  }

  /**
   * Writes `value` into the state, reusing the objects that user code may refer to. `current` is the resource's present
   * value in the state, as JSON.
   */
  write(name: string, value: Json | undefined, current: Json | undefined, conventions: Conventions): void {
    const plain = this.state[name];
    if (value === undefined) {
      if (typeof plain !== 'function') Reflect.deleteProperty(this.state, name);
    } else if (isArray(value))
      this.#writeItems(name, value, isArray(current) ? current : undefined, conventions.getIdField(name));
    else if (isObject(value) && isObject(current))
      setOwnProperty(this.state, name, isEqual(value, current) ? plain : replaceContent(plain as object, value));
    else setOwnProperty(this.state, name, jsonToJs(value));
  }

  #writeItems(name: string, items: JsonArray, current: JsonArray | undefined, idField: string): void {
    const plain = current ? (this.state[name] as unknown[]) : [];
    const existingById = new Map(
      (current ?? []).map((item, index) => [getIdText(item, idField) ?? item, [item, plain[index] as object] as const]),
    );
    plain.length = 0;
    for (const item of items) {
      const key = getIdText(item, idField) ?? item;
      const [previousItem, object] = (isObject(item) && existingById.get(key)) || [];
      existingById.delete(key);
      const plainItem =
        object && isObject(previousItem)
          ? isEqual(previousItem, item)
            ? object
            : replaceContent(object, item)
          : jsonToJs(item);
      if (isContainer(item)) this.#storedItemByObject.set(plainItem as object, item);
      plain.push(plainItem);
    }
    setOwnProperty(this.state, name, plain);
  }

  /** Logs each distinct message once, and stops logging after `MAX_WARNINGS` messages. */
  #warnOnce(message: string): void {
    // The second comparison adds the message to the set, which grows only if the message is new.
    if (this.#loggedWarnings.size < MAX_WARNINGS && this.#loggedWarnings.size < this.#loggedWarnings.add(message).size)
      this.options.warn(message);
  }
}
