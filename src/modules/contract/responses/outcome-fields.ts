import type { Problem } from '../../../core/errors.js';
import { parsePointer } from '../../../core/json/pointer.js';
import { isNumber } from '../../../core/json/number.js';
import { buildObject, isArray, isObject, type Json } from '../../../core/json/value.js';
import type { SchemaViolation } from '../../../data/schema-checks.js';
import { normalizeName, type Schemas } from '../document/schemas.js';

const MESSAGE_KEY = /message$|^(?:msg|detail|details|error|errordescription|description|reason|title|body)$/;
const STATUS_KEY = /^(?:status|code|statuscode|httpstatus)$/;
const SUCCESS_KEY = /^(?:(?:is)?success(?:ful)?|succeeded|ok)$/;
/** The names of the fields in which an error body says which part of the request is invalid. */
const FIELD_KEY = /^(?:field|fieldname|name|path|pointer|param|parameter|property|key|location|loc)$/;
const CODE_KEY = /^(?:code|errorcode|type)$/;
const MAX_LISTED_VIOLATIONS = 20;

/**
 * Puts a problem's details into a body that was generated from the schema of an error response. The message goes into
 * fields such as `message`, and the status into fields such as `code`. A list gets one element for each violation.
 */
export function withProblemDetails(
  generated: Json,
  schema: Json | undefined,
  problem: Problem,
  schemas: Schemas,
): Json {
  const violations = ((problem.members.errors ?? []) as SchemaViolation[]).slice(0, MAX_LISTED_VIOLATIONS);

  function insertDetails(
    value: Json,
    valueSchema: Json | undefined,
    key: string,
    violation: SchemaViolation | undefined,
  ): Json {
    // A string that its schema constrains is kept, because the problem's text would not satisfy that schema.
    if (
      ['enum', 'const', 'pattern', 'format'].some(
        (keyword) => typeof value === 'string' && schemas.get(valueSchema, keyword),
      )
    )
      return value;
    if (isObject(value)) {
      const fields = schemas.getFields(valueSchema);
      return buildObject(
        Object.entries(value).map(([name, field]) => [
          name,
          insertDetails(field, fields.get(name), normalizeName(name), violation),
        ]),
      );
    }
    if (isArray(value)) {
      if (violation && FIELD_KEY.test(key)) return parsePointer(violation.path);
      const elementViolations = violation || violations.length === 0 ? [violation] : violations;
      return value
        .slice(0, 1)
        .flatMap((element) =>
          elementViolations.map((each) => insertDetails(element, schemas.getElements(valueSchema), 'message', each)),
        );
    }
    if (isNumber(value)) return STATUS_KEY.test(key) ? problem.status : value;
    if (typeof value !== 'string') return SUCCESS_KEY.test(key) ? false : value;
    // The path's first segment names the part of the request, so `/body/address/city` gives the field `address.city`.
    if (violation && FIELD_KEY.test(key)) return parsePointer(violation.path).slice(1).join('.');
    if (key === '' || MESSAGE_KEY.test(key))
      return violation ? `${violation.path} ${violation.message}` : problem.message;
    return CODE_KEY.test(key) ? problem.code : value;
  }
  return insertDetails(generated, schema, '', undefined);
}

/** Makes the fields of a generated envelope, such as `success` and `statusCode`, agree with the response's status. */
export function withStatusFields(generated: Json, status: number): Json {
  if (!isObject(generated)) return generated;
  return buildObject(
    Object.entries(generated).map(([key, value]) => {
      const name = normalizeName(key);
      if (isNumber(value) && STATUS_KEY.test(name)) return [key, status];
      return [key, typeof value === 'boolean' && SUCCESS_KEY.test(name) ? status < 400 : value];
    }),
  );
}
