import { getField, isArray, isObject, type JsonArray, withField } from '../../core/json/value.js';
import type { Data } from '../../core/store/change.js';
import { getIdText } from '../../core/store/ids.js';
import type { Storage } from '../../core/store/storage.js';
import type { Passwords } from './account-index.js';

const PASSWORDS_RESOURCE = 'passwords';
const NO_ENTRIES: JsonArray = [];

/** Caches the hashes of each `passwords` array, so that sandboxes share them. A save never mutates such an array. */
const hashesByEntries = new WeakMap<JsonArray, Passwords>();

function getEntries(data: Data | undefined): JsonArray {
  const entries = data?.get(PASSWORDS_RESOURCE);
  return isArray(entries) ? entries : NO_ENTRIES;
}

/** Returns the hashes by account id, from the data of the credentials file. The file calls the id `sub`. */
export function getHashes(data: Data | undefined): Passwords {
  const entries = getEntries(data);
  const hashes =
    hashesByEntries.get(entries) ??
    new Map(entries.map((entry) => [getIdText(entry, 'sub') ?? '', getField(entry, 'password')]));
  hashesByEntries.set(entries, hashes);
  return hashes;
}

/**
 * Saves hashes to a file of the form `{"passwords": [{"sub", "password"}]}`. An undefined hash removes its entry.
 * Returns a function that undoes the save.
 */
export async function saveHashes(file: Storage, hashes: Passwords): Promise<() => Promise<void>> {
  const oldEntries = [...getEntries(file.data)];
  const savedHashes = getHashes(file.data);
  const keptEntries = oldEntries.flatMap((entry) => {
    const sub = getIdText(entry, 'sub') ?? '';
    const password = hashes.get(sub);
    if (!hashes.has(sub) || !isObject(entry) || password === savedHashes.get(sub)) return [entry];
    return password === undefined ? [] : [withField(entry, 'password', password)];
  });
  const addedEntries = [...hashes].flatMap(([sub, password]) =>
    password === undefined || savedHashes.has(sub) ? [] : [{ sub, password }],
  );
  const save = (value: JsonArray): Promise<void> => file.commit([{ type: 'set', resource: PASSWORDS_RESOURCE, value }]);
  await save([...keptEntries, ...addedEntries]);
  return () => save(oldEntries);
}
