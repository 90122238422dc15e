import { upgradeFromTwoToThree } from '@scalar/openapi-upgrader/2.0-to-3.0';
import { ExactNumber } from '../../../core/json/number.js';
import { resolveJsonRef } from '../../../core/json/pointer.js';
import { buildObject, getField, isArray, isObject, type Json, type JsonObject } from '../../../core/json/value.js';

const METHOD = /^(?:get|head|post|put|patch|delete|options)$/;
/** The prefix that marks a string as the text of an `ExactNumber` during the upgrade. */
const BIG_NUMBER_MARKER = '\0number ';

function mapValues(value: Json, change: (value: Json, key: string) => Json): Json {
  return isObject(value) ? buildObject(Object.entries(value).map(([key, field]) => [key, change(field, key)])) : value;
}

/** Returns a deep copy in which `change` has replaced each value that is neither an object nor an array. */
function mapScalars(value: Json, change: (value: Json) => Json): Json {
  if (isArray(value)) return value.map((element) => mapScalars(element, change));
  return isObject(value) ? mapValues(value, (field) => mapScalars(field, change)) : change(value);
}

/**
 * Gives each operation its own copy of the media types and parameters that it inherits, and of the parameters and
 * responses that it refers to. This avoids two faults of `upgradeFromTwoToThree`: it lets the document's `produces`
 * override an operation's, and it loses form fields that are shared or declared for a whole path.
 */
function makeOperationsComplete(root: JsonObject): JsonObject {
  const followRef = (value: Json): Json => {
    const reference = getField(value, '$ref');
    return (typeof reference === 'string' ? resolveJsonRef(root, reference) : undefined) ?? value;
  };
  const listParameters = (pathOrOperation: Json): Json[] =>
    [getField(pathOrOperation, 'parameters') ?? []].flat().map(followRef);
  const getParameterKey = (parameter: Json): string =>
    JSON.stringify([getField(parameter, 'in'), getField(parameter, 'name')]);
  const { consumes, produces, parameters: _parameters, responses: _responses, ...rest } = root;

  const completePath = (pathItem: Json): Json => {
    const operations = Object.entries(isObject(pathItem) ? pathItem : {}).flatMap(
      ([method, operation]): [string, Json][] => {
        if (!METHOD.test(method) || !isObject(operation)) return [];
        const parameters = new Map(
          [...listParameters(pathItem), ...listParameters(operation)].map((each) => [getParameterKey(each), each]),
        );
        const responses = mapValues(operation.responses ?? {}, followRef);
        return [
          [
            method,
            {
              ...(consumes && { consumes }),
              ...(produces && { produces }),
              ...operation,
              parameters: [...parameters.values()],
              responses,
            },
          ],
        ];
      },
    );
    return buildObject(operations);
  };
  return {
    ...rest,
    swagger: '2.0',
    paths: mapValues(root.paths ?? {}, (pathItem) => completePath(followRef(pathItem))),
  };
}

/**
 * Converts a Swagger 2.0 document to OpenAPI 3.0. `upgradeFromTwoToThree` supports only native numbers, so each
 * `ExactNumber` is turned into a string before the conversion, and restored after it.
 */
export function upgradeSwagger2(root: JsonObject): JsonObject {
  const input = mapScalars(makeOperationsComplete(root), (value) =>
    value instanceof ExactNumber ? BIG_NUMBER_MARKER + value.text : value,
  );
  // The upgraded document has fields that are undefined. A round trip through JSON removes them.
  const output = JSON.parse(JSON.stringify(upgradeFromTwoToThree(input as Record<string, unknown>))) as Json;
  return mapScalars(output, (value) =>
    typeof value === 'string' && value.startsWith(BIG_NUMBER_MARKER)
      ? new ExactNumber(value.slice(BIG_NUMBER_MARKER.length))
      : value,
  ) as JsonObject;
}
