import { fieldOf, isArray, isObject, type Json, type JsonArray, withField } from '../../core/json/value.js';
import type { Data } from '../../core/store/change.js';
import { idTextOf } from '../../core/store/ids.js';
import type { Storage } from '../../core/store/storage.js';

const RESOURCE = 'passwords';

function entriesIn(data: Data): JsonArray {
  const entries = data.get(RESOURCE);
  return isArray(entries) ? entries : [];
}

export function hashesIn(data: Data): Map<string, Json | undefined> {
  return new Map(entriesIn(data).map((entry) => [idTextOf(entry, 'sub') ?? '', fieldOf(entry, 'password')]));
}

/** Sets hashes in a file of `{"passwords": [{"sub", "password"}]}`, and with `undefined` removes them. Gives the way back. */
export async function saveHashes(
  file: Storage,
  hashes: ReadonlyMap<string, Json | undefined>,
): Promise<() => Promise<void>> {
  const before = [...entriesIn(file.data)];
  const known = hashesIn(file.data);
  const changed = before.flatMap((entry) => {
    const sub = idTextOf(entry, 'sub') ?? '';
    const password = hashes.get(sub);
    if (!hashes.has(sub) || !isObject(entry) || password === known.get(sub)) return [entry];
    return password === undefined ? [] : [withField(entry, 'password', password)];
  });
  const added = [...hashes].flatMap(([sub, password]) =>
    password === undefined || known.has(sub) ? [] : [{ sub, password }],
  );
  const save = (value: JsonArray): Promise<void> => file.commit([{ type: 'set', resource: RESOURCE, value }]);
  await save([...changed, ...added]);
  return () => save(before);
}
