import type { ValidateFunction } from 'ajv';
import formats from 'ajv-formats';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { getErrorMessage, Problem } from '../../core/errors.js';
import { toRoundedCopy } from '../../core/json/from-js.js';
import { stringify } from '../../core/json/stringify.js';
import { getField, type Json } from '../../core/json/value.js';
import { AJV_OPTIONS, describeViolations, type SchemaViolation, toSchemaViolation } from '../../data/schema-checks.js';
import { JSON_TYPE } from '../../http/body/request-body.js';
import type { PlainRequest } from '../../http/plain-request.js';
import { type Parameter, parseParameters } from '../../http/url.js';
import type { ContractDocument } from './document.js';
import { ROOT_ID, toRequestJsonSchema } from './json-schema.js';
import { splitArrayParameter } from './parameters.js';

const MAX_VALIDATION_ERRORS = 1000;
/** OpenAPI requires that header parameters with these names are ignored, since it has other fields for them. */
const IGNORED_HEADERS = /^(?:accept|content-type|authorization)$/i;

interface ContractRequest {
  readonly request: PlainRequest;
  /** The decoded values of the path parameters, by name. */
  readonly pathValues: Readonly<Record<string, string | undefined>>;
  /** The operation's parameters, followed by those of its path. */
  readonly parameters: readonly Json[];
  readonly operation: Json;
  /** The id field, if the server generates its value, so that a body may lack it. */
  readonly generatedIdField: string | undefined;
}

/** Returns the violations of a schema by a value. Their paths start with `pathPrefix`. */
type SchemaCheck = (schema: Json | undefined, value: Json, pathPrefix: string) => SchemaViolation[];

function createSchemaCheck(document: ContractDocument, coerceTypes: false | 'array'): SchemaCheck {
  const ajv = new Ajv2020({ ...AJV_OPTIONS, validateSchema: false, logger: false, coerceTypes });
  formats.default(ajv);
  ajv.addSchema(toRequestJsonSchema(document.root, document), ROOT_ID);
  const compiledSchemas = new Map<Json, ValidateFunction>();
  return (schema, value, pathPrefix) => {
    if (schema === undefined) return [];
    let validate = compiledSchemas.get(schema);
    try {
      validate ??= ajv.compile(toRequestJsonSchema(schema, document));
    } catch (error) {
      throw new Problem('not_implemented', `A schema of this operation cannot be used: ${getErrorMessage(error)}.`);
    }
    compiledSchemas.set(schema, validate);
    if (validate(toRoundedCopy(value))) return [];
    const violations = (validate.errors ?? []).slice(0, MAX_VALIDATION_ERRORS).map(toSchemaViolation);
    return violations.map((violation) => ({ ...violation, path: pathPrefix + violation.path }));
  };
}

/** Lists the values that a request has for a parameter. `location` is the parameter's `in`. */
function listSentValues(
  { request: { headers, query }, pathValues }: ContractRequest,
  location: string,
  name: string,
): string[] {
  const pick = (pairs: Parameter[]): string[] => pairs.filter((pair) => pair.name === name).map(({ value }) => value);
  if (location === 'query') return pick(parseParameters(query));
  if (location === 'cookie')
    return pick(parseParameters((headers.cookie ?? '').replaceAll(/;\s*/g, '&'), (text) => text));
  return [(location === 'path' ? pathValues[name] : headers[name.toLowerCase()]) ?? []].flat();
}

/** Checks requests against the contract. */
export class Validator {
  readonly #checkJson: SchemaCheck;
  /** Parameters and form fields are text, so this check first converts them to the schema's types. */
  readonly #checkText: SchemaCheck;

  constructor(private readonly document: ContractDocument) {
    this.#checkJson = createSchemaCheck(document, false);
    this.#checkText = createSchemaCheck(document, 'array');
  }

  /** Throws a 400 error that lists the invalid parameters and body fields. */
  async check(contractRequest: ContractRequest): Promise<void> {
    // An operation's parameter overrides the path's parameter with the same location and name.
    const parameters = new Map<string, Json>();
    for (const parameter of contractRequest.parameters) {
      const key = stringify([getField(parameter, 'in') ?? '', getField(parameter, 'name') ?? '']);
      if (!parameters.has(key)) parameters.set(key, parameter);
    }
    const errors = [
      ...[...parameters.values()].flatMap((parameter) => this.#checkParameter(parameter, contractRequest)),
      ...(await this.#checkBody(contractRequest)),
    ].slice(0, MAX_VALIDATION_ERRORS);
    if (errors.length > 0)
      throw new Problem('contract_violation', `The request breaks the contract: ${describeViolations(errors)}.`, {
        members: { errors },
      });
  }

  #checkParameter(parameter: Json, contractRequest: ContractRequest): SchemaViolation[] {
    const location = getField(parameter, 'in') as string;
    const name = String(getField(parameter, 'name') as string);
    const schema = getField(parameter, 'schema');
    const types = [this.document.findInSchema(schema, 'type')].flat();
    // Object parameters are not validated, because their encoding depends on their `style`.
    if ((location === 'header' && IGNORED_HEADERS.test(name)) || types.includes('object')) return [];
    const texts = listSentValues(contractRequest, location, name);
    const [firstText] = texts;
    const path = `/${location}/${name}`;
    if (firstText === undefined)
      return getField(parameter, 'required') === true && location !== 'path' ? [{ path, message: 'is required' }] : [];
    if (!types.includes('array')) return this.#checkText(schema, texts.length > 1 ? texts : firstText, path);
    const elements = texts.flatMap((text) => splitArrayParameter(parameter, text));
    return this.#checkText(schema, elements, path);
  }

  async #checkBody({ request: { body }, operation, generatedIdField }: ContractRequest): Promise<SchemaViolation[]> {
    const media = this.document.entries(operation, 'requestBody', 'content');
    if (media.length === 0) return [];
    if (!body.isPresent)
      return this.document.field(operation, 'requestBody', 'required') === true
        ? [{ path: '/body', message: 'is required' }]
        : [];
    const type = body.mediaType;
    const matchingMedia = [type, type.replace(/\/.*/, '/*'), '*/*']
      .map((wanted) => media.find(([name]) => name.replace(/;.*/s, '').trim().toLowerCase() === wanted))
      .find(Boolean);
    if (!matchingMedia)
      throw new Problem('unsupported_media_type', `${body.describe()} is not in the contract.`, {
        hint: `Send ${media.map(([name]) => name).join(' or ')}.`,
      });
    if (!body.isJsonOrUrlEncoded) return [];
    const schema = getField(matchingMedia[1], 'schema');
    const checkSchema = JSON_TYPE.test(type) ? this.#checkJson : this.#checkText;
    const violations = checkSchema(schema, await body.read(), '/body');
    const isLeftToServer = (field: string): boolean =>
      field === generatedIdField || this.document.findInSchema(schema, 'properties', field, 'readOnly') === true;
    return violations.filter(
      ({ path, message }) => !(message === 'is required' && isLeftToServer(path.slice('/body/'.length))),
    );
  }
}
