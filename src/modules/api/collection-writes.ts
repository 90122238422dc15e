import type { Request } from 'express';
import type { Path } from '../../core/store/locate.js';
import type { Operation } from '../../core/store/operation.js';
import { type BodyReader, getMediaType } from '../../http/body/body-reader.js';
import { methodNotAllowed } from '../../http/routing/route-table.js';
import { PATCH_FORMATS } from './patch-formats.js';

const LIST_METHODS = ['GET', 'HEAD', 'POST'];
const ITEM_METHODS = ['GET', 'HEAD', 'PUT', 'PATCH', 'DELETE'];

/**
 * Builds the write operation for a collection at a user-defined path, such as a mock's, where no dialect applies.
 * `path` is `[collection]` or `[collection, id]`.
 */
export async function buildCollectionWrite(req: Request, path: Path, bodyReader: BodyReader): Promise<Operation> {
  const allowed = path.length > 1 ? ITEM_METHODS : LIST_METHODS;
  if (!allowed.includes(req.method)) throw methodNotAllowed(req.method, allowed);
  if (req.method === 'DELETE') return { kind: 'remove', path, dependents: [] };
  const value = await bodyReader.readValue(req);
  if (req.method === 'POST') return { kind: 'add', path, value };
  if (req.method === 'PUT') return { kind: 'replace', path, value, createsMissing: false };
  return { kind: 'patch', path, patch: value, format: PATCH_FORMATS.get(getMediaType(req)) ?? 'shallow' };
}
