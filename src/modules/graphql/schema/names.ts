import { hash } from 'node:crypto';

const VALID_NAME = /^(?!__)[_A-Za-z]\w*$/;
const HASH_SUFFIX_LENGTH = 6;

/** Converts a key to a GraphQL name: `first-name` to `first_name`, `2fa` to `_2fa`, and `é` to `_u00e9`. */
export function toGraphqlName(key: string): string {
  if (VALID_NAME.test(key)) return key;
  const escape = (unit: string): string =>
    unit < '\x80' ? '_' : `_u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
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

/** Allocates unique names. A name that is taken gets a stable suffix, which is a hash of the key it stands for. */
export class NameAllocator {
  readonly #taken: Set<string>;

  constructor(reserved: readonly string[] = []) {
    this.#taken = new Set(reserved);
  }

  allocate(wanted: string, sourceKey: string): string {
    let name = wanted;
    while (this.#taken.has(name))
      name = toGraphqlName(`${name}_${hash('sha256', sourceKey).slice(0, HASH_SUFFIX_LENGTH)}`);
    this.#taken.add(name);
    return name;
  }

  /** Keys that are already valid names are allocated first, so that an escaped key cannot take their names. */
  allocateForKeys(keys: readonly string[]): Map<string, string> {
    const ordered = [
      ...keys.filter((key) => toGraphqlName(key) === key),
      ...keys.filter((key) => toGraphqlName(key) !== key).toSorted(),
    ];
    return new Map(ordered.map((key) => [key, this.allocate(toGraphqlName(key), key)]));
  }
}
