import { withValueAt } from '../../../core/json/paths.js';
import type { Json, JsonObject } from '../../../core/json/value.js';
import { getSandboxQuery } from '../../../http/sandbox.js';
import { joinPathSegments } from '../../../http/url.js';
import type { StatefulCall } from '../contract-call.js';
import type { Schemas } from '../document/schemas.js';
import { endsInParameter } from '../resources/paths.js';
import type { Resource } from '../resources/resource.js';

/** Where HAL, JSON:API, JSON-LD and others have an item's link to itself. */
const SELF_LINK_PATHS = [['_links', 'self', 'href'], ['links', 'self', 'href'], ['links', 'self'], ['@id'], ['self']];

/**
 * Returns the URL of the item that a call creates. Returns undefined if the call creates nothing, or if its path is not
 * the list's own path, as with `/pets/bulk`.
 */
export function buildItemUrl({ request, operation, action, pathValues }: StatefulCall, id: string): string | undefined {
  const { url } = request.address;
  if (action.kind !== 'create' || !(url.endsWith(action.resource.lastPathWord) || endsInParameter(operation.template)))
    return undefined;
  // `POST /settings` may add an item to the list `/settings/{section}`, so the item's URL needs the section too.
  const parent = action.parentParameter && pathValues.get(action.parentParameter.name);
  return url + joinPathSegments(parent === undefined ? [id] : [parent, id]) + getSandboxQuery(request);
}

function findSelfLinkPath({ itemSchema, idField }: Resource, schemas: Schemas): string[] | undefined {
  // An item without an id field is identified by its `url`, as in a hyperlinked API of Django REST framework.
  const paths = schemas.getFields(itemSchema).has(idField) ? SELF_LINK_PATHS : [...SELF_LINK_PATHS, ['url']];
  return paths.find((path) => {
    // Spring describes `_links` as a map, without naming its keys.
    const schema = path.reduce<Json | undefined>(
      (outer, key, depth) =>
        schemas.getFields(outer).get(key) ?? (depth > 0 ? schemas.get(outer, 'additionalProperties') : undefined),
      itemSchema,
    );
    return path[0] !== idField && schemas.getType(schema) === 'string';
  });
}

/**
 * Sets a new item's link to itself, if its schema declares one. Clients follow that link to read or change the item.
 * A link that the client has sent is kept.
 */
export function withSelfLink(item: JsonObject, id: string, call: StatefulCall, schemas: Schemas): JsonObject {
  const { resource, bodySchema } = call.action;
  // A call with an id in its path, such as `PUT /pets/7`, gets here only if that item is not stored. `item` is then a
  // copy of the contract's example, so its link points at the example and must be replaced.
  const isExample = call.action.hasIdInPath;
  const url = isExample ? call.request.address.url + getSandboxQuery(call.request) : buildItemUrl(call, id);
  const path = findSelfLinkPath(resource, schemas);
  const [key] = path ?? [];
  if (url === undefined || !path || key === undefined || (!isExample && Object.hasOwn(item, key))) return item;
  // An item of a plain REST collection (`isStrict`) gets no optional field that the client did not send.
  if (resource.isStrict && !schemas.isRequired(resource.itemSchema, key)) return item;
  const requestField = schemas.getAt(bodySchema, path);
  const mayClientSetIt = key === 'url' && requestField !== undefined && !schemas.get(requestField, 'readOnly');
  return mayClientSetIt ? item : ((withValueAt(item, path, url) ?? item) as JsonObject);
}
