import { hash } from 'node:crypto';

const VALID_NAME = /^(?!__)[_A-Za-z]\w*$/;
const HASH_SUFFIX_LENGTH = 6;

/** Converts a key to a GraphQL name: `first-name` to `first_name`, `2fa` to `_2fa`, and `é` to `_u00e9`. */
export function toGraphqlName(key: string): string {
  if (VALID_NAME.test(key)) return key;
  const escape = (unit: string): string =>
    unit < '\x80' ? '_' : `_u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  // The second replacement avoids names that are empty, or start with a digit or with the reserved `__`.
  return key.replaceAll(/\W/g, escape).replace(/^(?:_+|(?=\d)|$)/, '_');
}

/** Converts `order_items` to `OrderItems`. */
export function toPascalCase(key: string): string {
  const words = toGraphqlName(key).split('_');
  return toGraphqlName(words.map((word) => word.charAt(0).toUpperCase() + word.slice(1)).join(''));
}

export function toCamelCase(pascalCase: string): string {
  return pascalCase.charAt(0).toLowerCase() + pascalCase.slice(1);
}

/** Allocates unique names. A name that is already in use gets a stable suffix: a hash of its key in the data. */
export class NameAllocator {
  readonly #takenNames: Set<string>;

  constructor(reserved: readonly string[] = []) {
    this.#takenNames = new Set(reserved);
  }

  allocate(preferredName: string, dataKey: string): string {
    let name = preferredName;
    while (this.#takenNames.has(name))
      name = toGraphqlName(`${name}_${hash('sha256', dataKey).slice(0, HASH_SUFFIX_LENGTH)}`);
    this.#takenNames.add(name);
    return name;
  }

  /**
   * Allocates a name for each key, and returns a function that looks up a key's name. For a key that is not in `keys`,
   * that function returns `toGraphqlName(key)`. Keys that are already valid names are allocated first, so that
   * `first-name` cannot take the name of `first_name`.
   */
  allocateForKeys(keys: readonly string[]): (key: string) => string {
    const validKeys = keys.filter((key) => VALID_NAME.test(key));
    const otherKeys = keys.filter((key) => !VALID_NAME.test(key)).toSorted();
    const names = new Map([...validKeys, ...otherKeys].map((key) => [key, this.allocate(toGraphqlName(key), key)]));
    return (key) => names.get(key) ?? toGraphqlName(key);
  }
}
