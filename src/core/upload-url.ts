import { getChildValues, isContainer, type Json } from './json/value.js';

/** An upload's URL ends with this path, the upload's id and an optional file extension. */
export const UPLOAD_PATH = '/_uploads/';
export const UPLOAD_ID_BYTES = 16;

const ID_LENGTH = 2 * UPLOAD_ID_BYTES;
const UPLOAD_URL = new RegExp(`${UPLOAD_PATH}([\\da-f]{${ID_LENGTH}})`, 'g');
const WHOLE_UPLOAD_PATH = new RegExp(`^${UPLOAD_URL.source}(?:\\.[\\w-]+)?$`);

/** Returns the id in a path such as `/_uploads/ID.png`, which must be relative to the API's prefix. */
export function parseUploadPath(path: string): string | undefined {
  return WHOLE_UPLOAD_PATH.exec(path)?.[1];
}

/** Whether a value is an upload's URL without an origin. Items store that form unless `Uploads.Origin` is set. */
export function isUploadPath(value: string): boolean {
  return /^\/\S*$/.test(value) && collectUploadIds(value).size === 1;
}

/** Adds to `ids` the id of every upload that a value refers to, even inside a longer text such as Markdown. */
export function collectUploadIds(value: Json | undefined, ids = new Set<string>()): Set<string> {
  if (isContainer(value)) for (const child of getChildValues(value)) collectUploadIds(child, ids);
  else if (typeof value === 'string' && value.includes(UPLOAD_PATH))
    for (const [, id = ''] of value.matchAll(UPLOAD_URL)) ids.add(id);
  return ids;
}

/** Like `collectUploadIds`, for JSON that is not parsed. */
export function collectUploadIdsInBytes(json: Buffer, ids = new Set<string>()): Set<string> {
  for (let at = json.indexOf(UPLOAD_PATH); at >= 0; at = json.indexOf(UPLOAD_PATH, at + 1))
    collectUploadIds(json.toString('latin1', at, at + UPLOAD_PATH.length + ID_LENGTH), ids);
  return ids;
}
