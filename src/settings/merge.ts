import { resolve } from 'node:path';
import { quote, StartError } from '../core/errors.js';
import { findClosestName } from '../core/suggest.js';
import { IGNORED_KEYS, type SchemaNode } from './definition.js';
import type { Layer } from './layers.js';

const LIST_INDEX = /^\d{1,4}$/;

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function asSchemaNode(schema: unknown): SchemaNode {
  return isRecord(schema) ? schema : {};
}

/**
 * Converts a string or a number to the type of its setting, as .NET does. For example, "true" becomes a boolean, and
 * 1234 becomes "1234" for a text setting.
 */
function coerce(value: unknown, node: SchemaNode): unknown {
  if (node.type === 'string' && typeof value === 'number') return String(value);
  if (typeof value !== 'string') return value;
  const text = value.trim().toLowerCase();
  if (node.type === 'boolean' && (text === 'true' || text === 'false')) return text === 'true';
  if ((node.type === 'integer' || node.type === 'number') && /^-?\d+(?:\.\d+)?$/.test(text)) return Number(text);
  return node.enum?.find((choice) => String(choice).toLowerCase() === text) ?? value;
}

function getSchemaType(value: unknown): string {
  if (Array.isArray(value)) return 'array';
  return typeof value === 'number' ? 'integer' : typeof value;
}

/** For a setting that accepts several types, returns the schema of the type that was given. */
function selectUnionMember(input: unknown, node: SchemaNode): SchemaNode {
  if (!node.anyOf) return node;
  return node.anyOf.map(asSchemaNode).find(({ type }) => type === getSchemaType(input)) ?? {};
}

/**
 * Returns the elements of a list setting, or undefined if the input is not a list. Flags and environment variables
 * write a list as comma-separated text.
 */
function toListElements(input: unknown, element: SchemaNode): unknown[] | undefined {
  if (Array.isArray(input)) return input;
  if (typeof input !== 'string' || element.type === 'object') return undefined;
  return input
    .split(',')
    .map((part) => part.trim())
    .filter((part) => part !== '');
}

function listAllKeys(node: SchemaNode, prefix = ''): string[] {
  return Object.entries(node.properties ?? {}).flatMap(([key, child]) => [
    prefix + key,
    ...listAllKeys(asSchemaNode(child), `${prefix}${key}.`),
  ]);
}

/**
 * Merges layers of settings, converting keys and values to the casing and types of the definition.
 * A list in a later layer replaces the earlier list.
 */
export class SettingsMerger {
  /** The result of merging the layers so far. It is not validated, and has no defaults. */
  values: unknown = {};
  /** For each dotted key, such as `Api.Route`, the origin of the last layer that set it. */
  readonly #origins = new Map<string, string>();
  #currentOrigin = '';
  #currentFolder = '.';

  constructor(
    private readonly schema: SchemaNode,
    private readonly warn: (message: string) => void,
  ) {}

  add({ origin, values, folder = '.' }: Layer): void {
    this.#currentFolder = folder;
    this.#currentOrigin = origin;
    this.values = this.#merge(this.values, values, this.schema, []);
  }

  /** Returns the origin of the last layer that set a key. Falls back to the origin of the key's section. */
  getOrigin(path: readonly string[]): string {
    return this.#origins.get(path.join('.')) ?? (path.length > 0 ? this.getOrigin(path.slice(0, -1)) : 'settings');
  }

  #merge(current: unknown, input: unknown, schema: SchemaNode, path: readonly string[]): unknown {
    if (input === undefined || input === null) return current;
    const node = selectUnionMember(input, schema);
    this.#origins.set(path.join('.'), this.#currentOrigin);
    if (node.isVerbatim) return input;
    if (node.isPath && typeof input === 'string') return resolve(this.#currentFolder, input);
    const elements = node.type === 'array' ? toListElements(input, asSchemaNode(node.items)) : undefined;
    if (elements) {
      return elements.map((element, index) =>
        this.#merge(undefined, element, asSchemaNode(node.items), [...path, String(index)]),
      );
    }
    // Throw now, because a later layer that sets one key of this section would hide the mistake.
    if (node.type === 'object' && !isRecord(input)) {
      throw new StartError(`${this.#currentOrigin}: ${path.join('.') || 'the settings'} must be an object.`);
    }
    if (!isRecord(input) || (node.type !== 'object' && node.type !== 'array')) return coerce(input, node);

    const members = new Map(Object.entries(typeof current === 'object' && current ? current : {}));
    for (const [inputKey, value] of Object.entries(input)) {
      // Most flags are omitted, and so undefined. Skipping them before `#findChild` speeds up the start, because the
      // JSON Schema of a section is built only when it is first read.
      if (value === undefined) continue;
      // A key such as `Api:Route` names a nested setting. A key that the user chooses may itself contain a colon.
      const isUserDefinedKey = node.type === 'object' && !node.properties;
      const [firstKey = '', ...deeperKeys] = isUserDefinedKey ? [inputKey] : inputKey.split(':');
      const child = this.#findChild(node, firstKey, path, deeperKeys);
      if (!child) continue;
      const nestedValue = deeperKeys.reduceRight((nested: unknown, key) => ({ [key]: nested }), value);
      members.set(child.key, this.#merge(members.get(child.key), nestedValue, child.node, [...path, child.key]));
    }
    if (node.type === 'object') return Object.fromEntries(members);
    return [...members].toSorted(([a], [b]) => Number(a) - Number(b)).map(([, element]) => element);
  }

  /**
   * Finds the defined spelling and the schema of `key`, ignoring case. For a key that is not a setting, it returns
   * undefined, and warns unless the key matches `IGNORED_KEYS`.
   */
  #findChild(
    node: SchemaNode,
    key: string,
    path: readonly string[],
    deeperKeys: readonly string[],
  ): { key: string; node: SchemaNode } | undefined {
    if (node.type === 'array') {
      if (LIST_INDEX.test(key)) return { key: String(Number(key)), node: asSchemaNode(node.items) };
      throw new StartError(`${this.#currentOrigin}: ${path.join('.')} is a list, so it has no ${quote(key)}.`);
    }
    if (!node.properties) return { key, node: asSchemaNode(node.additionalProperties) };
    const siblings = Object.keys(node.properties);
    const definedKey = siblings.find((name) => name.toLowerCase() === key.toLowerCase());
    if (definedKey) return { key: definedKey, node: asSchemaNode(node.properties[definedKey]) };

    if (!IGNORED_KEYS.test([...path, key].join('.'))) {
      const unknownKey = [...path, key, ...deeperKeys].join('.');
      const allKeys = [...siblings.map((name) => [...path, name].join('.')), ...listAllKeys(this.schema)];
      const keyInOtherSection = allKeys.find((name) => name.toLowerCase().endsWith(`.${key.toLowerCase()}`));
      this.warn(
        `${this.#currentOrigin}: unknown setting ${quote(unknownKey)}. The nearest is ${keyInOtherSection ?? findClosestName(unknownKey, allKeys)?.name}.`,
      );
    }
    return undefined;
  }
}
