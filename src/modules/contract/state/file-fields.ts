import { buildObject, type Json, type JsonObject } from '../../../core/json/value.js';
import type { StoredUpload } from '../../../data/uploads/upload.service.js';
import { normalizeName } from '../document/schemas.js';

/**
 * Adds an uploaded file's name, type and size to the item, in the fields that the responses declare for them. If no
 * response has the field that the file was uploaded in, a field such as `url` also gets the file's URL.
 */
export function addFileFields(
  item: JsonObject,
  upload: StoredUpload | undefined,
  responseFields: ReadonlyMap<string, Json>,
): JsonObject {
  const entry =
    upload && Object.entries(item).find(([, value]) => typeof value === 'string' && value.includes(upload.id));
  if (!upload || !entry) return item;
  const [fileKey, url] = entry;
  // If the file is only one field of the item, such as a user's avatar, then `name` and `size` are not about the file.
  const itemIsTheFile = !responseFields.has(fileKey);
  const valuesByNamePattern: [RegExp, Json | undefined][] = itemIsTheFile
    ? [
        [/^(?:url|uri|src|href|location|(?:file|image|\w*download|content)ur[li])$/, url],
        [/^(?:original)?(?:file)?name$/, upload.fileName],
        [/^(?:media|mime|content)type$/, upload.contentType],
        [/^(?:file)?(?:size|bytes)$|^contentlength$/, upload.bytes],
      ]
    : [
        [/^(?:original)?filename$/, upload.fileName],
        [/^mimetype$/, upload.contentType],
        [/^file(?:size|bytes)$/, upload.bytes],
      ];
  const added = [...responseFields.keys()].flatMap((key): [string, Json][] => {
    const value = valuesByNamePattern.find(([pattern]) => pattern.test(normalizeName(key)))?.[1];
    return value === undefined || value === '' || Object.hasOwn(item, key) ? [] : [[key, value]];
  });
  return buildObject([...Object.entries(item), ...added]);
}
