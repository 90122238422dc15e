import { toSingular } from '../../../core/inflect.js';
import { findKey, normalizeName } from '../document/schemas.js';

const ID_KEYS = ['id', '_id', 'uuid', 'guid', 'sid', 'gid', 'uid'];
const NAME_KEYS = ['slug', 'key', 'code', 'username', 'name'];

/** Whether the server makes the values of a field with this name, as opposed to a name or a code that a client picks. */
export function isGeneratedIdName(field: string): boolean {
  return /(?:^|[-_])(?:uu|gu|[sgu])?id$|I[dD]$/.test(field);
}

/**
 * Finds the field of an item that a path parameter names: `id` for `{petId}`, or `sha` for `{commitSha}`. `word` is the
 * last word of the list's path.
 */
export function findIdField(keys: readonly string[], parameter: string | undefined, word: string): string | undefined {
  const name = normalizeName(parameter ?? 'id');
  const lastWord = /(?:[A-Z][a-z]+|(?<=[-_])[A-Za-z]+)$/.exec(parameter ?? '')?.[0];
  const candidates = [parameter ?? 'id', ...(lastWord ? [lastWord] : []), ...ID_KEYS, `${toSingular(word)}Id`];
  // Without an id field, one such as `name` or `code` is used. A parameter that ends in `id` can only mean `slug`.
  const names = name.endsWith('id') ? ['slug'] : NAME_KEYS;
  return [...candidates, ...names].map((candidate) => findKey(keys, candidate)).find(Boolean);
}
