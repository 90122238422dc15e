import { Inject, Injectable } from '@nestjs/common';
import { Problem } from '../../../core/errors.js';
import { getValueAt } from '../../../core/json/paths.js';
import { parsePointer } from '../../../core/json/pointer.js';
import { getField, isArray } from '../../../core/json/value.js';
import { describeViolations, type SchemaViolation } from '../../../data/schema-checks.js';
import { Log } from '../../../http/logging/log.js';
import { type Parameter, parseParameters } from '../../../http/url.js';
import { type Settings, SETTINGS } from '../../../settings/settings.js';
import type { ContractCall } from '../contract-call.js';
import { Contract } from '../contract.js';
import { type ContractParameter, describeOperation } from '../document/operations.js';
import { findBodyMedia, readTypedBody } from './request-body.js';
import { MAX_VIOLATIONS, SchemaChecker } from './schema-checker.js';
import { checkSecurity } from './security.js';
import { convertText, splitArrayParameter } from './text-values.js';

/** OpenAPI requires that header parameters with these names are ignored, since it has other fields for them. */
const IGNORED_HEADERS = /^(?:accept|content-type|authorization)$/i;

/** Lists the values that a request has for a parameter. `location` is the parameter's `in`. */
function listSentValues(
  { request: { headers, query }, pathValues }: ContractCall,
  location: string,
  name: string,
): string[] {
  const pick = (pairs: Parameter[]): string[] => pairs.filter((pair) => pair.name === name).map(({ value }) => value);
  if (location === 'query') return pick(parseParameters(query));
  if (location === 'cookie')
    return pick(parseParameters((headers.cookie ?? '').replaceAll(/;\s*/g, '&'), (text) => text));
  return [(location === 'path' ? pathValues.get(name) : headers[name.toLowerCase()]) ?? []].flat();
}

/** Checks requests against the contract. */
@Injectable()
export class Validator {
  readonly #checker: SchemaChecker;

  constructor(
    private readonly contract: Contract,
    log: Log,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {
    this.#checker = new SchemaChecker(contract.document, contract.schemas, 'readOnly', (message) =>
      log.warnOnce(message),
    );
  }

  /**
   * Throws a 400 that lists the invalid parameters and body fields, or a 415 for an undeclared media type. If the
   * setting `OpenApi.Security` is on, it first throws a 401 for missing credentials.
   */
  async check(call: ContractCall): Promise<void> {
    if (this.settings.OpenApi.Security)
      checkSecurity(this.contract.document, call.operation, (location, name) => listSentValues(call, location, name));
    const errors = [
      ...call.operation.parameters.flatMap((parameter) => this.#checkParameter(parameter, call)),
      ...(await this.#checkBody(call)),
    ].slice(0, MAX_VIOLATIONS);
    if (errors.length > 0)
      throw new Problem('contract_violation', `The request breaks the contract: ${describeViolations(errors)}.`, {
        members: { errors },
      });
  }

  #checkParameter(parameter: ContractParameter, call: ContractCall): SchemaViolation[] {
    const { schemas } = this.contract;
    const { location, name, schema, definition } = parameter;
    const type = schemas.getType(schema);
    const hasObjects = schemas.isObject(schemas.getElements(schema) ?? schema);
    // Objects and whole query strings are not validated, because their encoding depends on their `style`.
    if ((location === 'header' && IGNORED_HEADERS.test(name)) || hasObjects || location === 'querystring') return [];
    const texts = listSentValues(call, location, name);
    const [firstText] = texts;
    const path = `/${location}/${name}`;
    if (firstText === undefined)
      return getField(definition, 'required') === true && location !== 'path' ? [{ path, message: 'is required' }] : [];
    const elements = type === 'array' ? texts.flatMap((text) => splitArrayParameter(parameter, text)) : undefined;
    const value = convertText(elements ?? (texts.length > 1 ? texts : firstText), schema, schemas);
    return this.#checker.listViolations(schema, value, describeOperation(call.operation), path);
  }

  async #checkBody({ request: { body }, operation, action }: ContractCall): Promise<SchemaViolation[]> {
    const { document, schemas } = this.contract;
    if (operation.bodies.length === 0) return [];
    if (!body.isPresent)
      return document.field(operation.definition, 'requestBody', 'required') === true
        ? [{ path: '/body', message: 'is required' }]
        : [];
    const schema = findBodyMedia(operation, body)?.schema;
    if (!body.isJsonOrUrlEncoded) return [];
    const value = (await readTypedBody(body, schema, schemas)) ?? null;
    const generatedIdField = action?.resource.generatesIds ? action.resource.idField : undefined;
    const { bodyPath = [] } = action ?? {};
    const idDepth = bodyPath.length + (isArray(getValueAt(value, bodyPath)) ? 2 : 1);
    // A required field may be missing if the server sets it: a generated id, or a `readOnly` field. `SchemaChecker`
    // already exempts most `readOnly` fields. But it converts the target of a `$ref` separately, so it misses a field
    // that this target requires and that another schema in the same `allOf` marks as `readOnly`.
    const isLeftToServer = (path: readonly string[]): boolean =>
      (path.at(-1) === generatedIdField && path.length === idDepth) ||
      schemas.get(schemas.getAt(schema, path), 'readOnly') === true;
    return this.#checker
      .listViolations(schema, value, describeOperation(operation), '/body')
      .filter(({ path, message }) => !(message === 'is required' && isLeftToServer(parsePointer(path).slice(1))));
  }
}
