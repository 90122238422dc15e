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
import { parseParameters } from '../../http/url.js';
import type { ContractDocument } from './document.js';
import { ROOT_ID, toRequestJsonSchema } from './json-schema.js';
import { splitArrayParameter } from './parameters.js';

const MAX_VALIDATION_ERRORS = 1000;
/** OpenAPI describes these headers elsewhere, and requires that parameters with these names are ignored. */
const IGNORED_HEADERS = /^(?:accept|content-type|authorization)$/i;

interface ContractRequest {
  readonly request: PlainRequest;
  readonly pathValues: Readonly<Record<string, string>>;
  /** The operation's parameters, followed by those of its path. */
  readonly parameters: readonly Json[];
  readonly operation: Json;
  /** A field that the server fills in, so that a body may lack it. */
  readonly idField: string | undefined;
}

/** Checks requests against the contract. */
export class Validator {
  readonly #ajvByMode: Record<'exact' | 'fromText', Ajv2020>;
  readonly #compiled = { exact: new Map<Json, ValidateFunction>(), fromText: new Map<Json, ValidateFunction>() };

  constructor(private readonly document: ContractDocument) {
    const createAjv = (coerceTypes: boolean | 'array'): Ajv2020 => {
      const ajv = new Ajv2020({ ...AJV_OPTIONS, validateSchema: false, logger: false, coerceTypes });
      formats.default(ajv);
      return ajv.addSchema(toRequestJsonSchema(document.root, document), ROOT_ID);
    };
    this.#ajvByMode = { exact: createAjv(false), fromText: createAjv('array') };
  }

  /** Throws a 400 error that lists the invalid parameters and body fields. */
  async check(call: ContractRequest): Promise<void> {
    const seen = new Set<string>();
    const parameters = call.parameters.filter(
      (each) => seen.size < seen.add(stringify([getField(each, 'in') ?? '', getField(each, 'name') ?? ''])).size,
    );
    const errors = [
      ...parameters.flatMap((each) => this.#checkParameter(each, call)),
      ...(await this.#checkBody(call)),
    ].slice(0, MAX_VALIDATION_ERRORS);
    if (errors.length > 0)
      throw new Problem('contract_violation', `The request breaks the contract: ${describeViolations(errors)}.`, {
        members: { errors },
      });
  }

  #checkParameter(parameter: Json, { request: { headers, query }, pathValues }: ContractRequest): SchemaViolation[] {
    const [location, name] = [getField(parameter, 'in') as string, String(getField(parameter, 'name') as string)];
    const schema = getField(parameter, 'schema');
    const types = [this.document.findInSchema(schema, 'type')].flat();
    // Object parameters are not validated, because their encoding depends on their `style`.
    if ((location === 'header' && IGNORED_HEADERS.test(name)) || types.includes('object')) return [];
    const pairs =
      location === 'query'
        ? parseParameters(query)
        : location === 'cookie'
          ? parseParameters((headers.cookie ?? '').replaceAll(/;\s*/g, '&'), (text) => text)
          : undefined;
    const texts =
      pairs?.filter((each) => each.name === name).map(({ value }) => value) ??
      [(location === 'path' ? pathValues[name] : headers[name.toLowerCase()]) ?? []].flat();
    const path = `/${location}/${name}`;
    if (texts.length === 0)
      return getField(parameter, 'required') === true && location !== 'path' ? [{ path, message: 'is required' }] : [];
    const value = types.includes('array')
      ? texts.flatMap((text) => splitArrayParameter(parameter, text))
      : texts.length > 1
        ? texts
        : texts[0]!;
    return this.#validate(schema, value, 'fromText', path);
  }

  async #checkBody({ request: { body }, operation, idField }: ContractRequest): Promise<SchemaViolation[]> {
    const media = this.document.entries(operation, 'requestBody', 'content');
    if (media.length === 0) return [];
    if (!body.isPresent)
      return this.document.field(operation, 'requestBody', 'required') === true
        ? [{ path: '/body', message: 'is required' }]
        : [];
    const type = body.mediaType;
    const found = [type, type.replace(/\/.*/, '/*'), '*/*']
      .map((wanted) => media.find(([name]) => name.split(';')[0]!.trim().toLowerCase() === wanted))
      .find(Boolean);
    if (!found)
      throw new Problem('unsupported_media_type', `${body.describe()} is not in the contract.`, {
        hint: `Send ${media.map(([name]) => name).join(' or ')}.`,
      });
    if (!body.isJsonOrUrlEncoded) return [];
    const schema = getField(found[1], 'schema');
    const validationErrors = this.#validate(
      schema,
      await body.read(),
      JSON_TYPE.test(type) ? 'exact' : 'fromText',
      '/body',
    );
    const isLeftToServer = (field: string): boolean =>
      field === idField || this.document.findInSchema(schema, 'properties', field, 'readOnly') === true;
    return validationErrors.filter(
      ({ path, message }) => !(message === 'is required' && isLeftToServer(path.slice('/body/'.length))),
    );
  }

  #validate(schema: Json | undefined, value: Json, mode: 'exact' | 'fromText', prefix: string): SchemaViolation[] {
    if (schema === undefined) return [];
    const known = this.#compiled[mode];
    try {
      if (!known.has(schema))
        known.set(schema, this.#ajvByMode[mode].compile(toRequestJsonSchema(schema, this.document)));
    } catch (error) {
      throw new Problem('not_implemented', `A schema of this operation cannot be used: ${getErrorMessage(error)}.`);
    }
    const validate = known.get(schema)!;
    return validate(toRoundedCopy(value))
      ? []
      : validate
          .errors!.slice(0, MAX_VALIDATION_ERRORS)
          .map(toSchemaViolation)
          .map((validationError) => ({ ...validationError, path: prefix + validationError.path }));
  }
}
