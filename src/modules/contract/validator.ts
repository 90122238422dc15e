import type { ValidateFunction } from 'ajv';
import { Ajv2020 } from 'ajv/dist/2020.js';
import formats from 'ajv-formats';
import type { Request } from 'express';
import { messageOf, Problem } from '../../core/errors.js';
import { roundedCopyOf } from '../../core/json/from-js.js';
import { stringify } from '../../core/json/stringify.js';
import { fieldOf, type Json } from '../../core/json/value.js';
import { AJV_OPTIONS, describeFlaws, type Flaw, flawOf } from '../../data/schema-checks.js';
import { type BodyReader, describeMediaType, hasBody, JSON_TYPE, mediaTypeOf } from '../../http/body/body-reader.js';
import { parseParameters } from '../../http/url.js';
import type { ContractDocument } from './document.js';
import { jsonSchemaOf, ROOT_ID } from './json-schema.js';
import { elementsOf } from './parameters.js';

const MAX_FLAWS = 1000;
/** OpenAPI describes these headers elsewhere, and requires that parameters with these names are ignored. */
const IGNORED_HEADERS = /^(?:accept|content-type|authorization)$/i;

interface Call {
  readonly req: Request;
  readonly query: string;
  readonly pathValues: Readonly<Record<string, string>>;
  /** The operation's parameters, followed by those of its path. */
  readonly parameters: readonly Json[];
  readonly operation: Json;
  /** A field that the server fills in, so that a body may lack it. */
  readonly idField: string | undefined;
}

/** Checks requests against the contract. */
export class Validator {
  readonly #tools: Record<'exact' | 'fromText', Ajv2020>;
  readonly #compiled = { exact: new Map<Json, ValidateFunction>(), fromText: new Map<Json, ValidateFunction>() };

  constructor(
    private readonly document: ContractDocument,
    private readonly bodies: BodyReader,
  ) {
    const toolWith = (coerceTypes: boolean | 'array'): Ajv2020 => {
      const ajv = new Ajv2020({ ...AJV_OPTIONS, validateSchema: false, logger: false, coerceTypes });
      formats.default(ajv);
      return ajv.addSchema(jsonSchemaOf(document.root, document), ROOT_ID);
    };
    this.#tools = { exact: toolWith(false), fromText: toolWith('array') };
  }

  /** Throws a 400 error that lists the invalid parameters and body fields. */
  async check(call: Call): Promise<void> {
    const seen = new Set<string>();
    const parameters = call.parameters.filter(
      (each) => seen.size < seen.add(stringify([fieldOf(each, 'in') ?? '', fieldOf(each, 'name') ?? ''])).size,
    );
    const errors = [
      ...parameters.flatMap((each) => this.#checkParameter(each, call)),
      ...(await this.#checkBody(call)),
    ].slice(0, MAX_FLAWS);
    if (errors.length > 0)
      throw new Problem('contract_violation', `The request breaks the contract: ${describeFlaws(errors)}.`, {
        members: { errors },
      });
  }

  #checkParameter(parameter: Json, { req, query, pathValues }: Call): Flaw[] {
    const [place, name] = [fieldOf(parameter, 'in') as string, String(fieldOf(parameter, 'name') as string)];
    const schema = fieldOf(parameter, 'schema');
    const types = [this.document.inSchema(schema, 'type')].flat();
    // Object parameters are not validated, because their encoding depends on their `style`.
    if ((place === 'header' && IGNORED_HEADERS.test(name)) || types.includes('object')) return [];
    const pairs =
      place === 'query'
        ? parseParameters(query)
        : place === 'cookie'
          ? parseParameters((req.headers.cookie ?? '').replaceAll(/;\s*/g, '&'), (text) => text)
          : undefined;
    const texts =
      pairs?.filter((each) => each.name === name).map(({ value }) => value) ??
      [(place === 'path' ? pathValues[name] : req.headers[name.toLowerCase()]) ?? []].flat();
    const path = `/${place}/${name}`;
    if (texts.length === 0)
      return fieldOf(parameter, 'required') === true && place !== 'path' ? [{ path, message: 'is required' }] : [];
    const value = types.includes('array')
      ? texts.flatMap((text) => elementsOf(parameter, text))
      : texts.length > 1
        ? texts
        : texts[0]!;
    return this.#flaws(schema, value, 'fromText', path);
  }

  async #checkBody({ req, operation, idField }: Call): Promise<Flaw[]> {
    const media = this.document.entries(operation, 'requestBody', 'content');
    if (media.length === 0) return [];
    if (!hasBody(req))
      return this.document.field(operation, 'requestBody', 'required') === true
        ? [{ path: '/body', message: 'is required' }]
        : [];
    const type = mediaTypeOf(req);
    const found = [type, type.replace(/\/.*/, '/*'), '*/*']
      .map((wanted) => media.find(([name]) => name.split(';')[0]!.trim().toLowerCase() === wanted))
      .find(Boolean);
    if (!found)
      throw new Problem('unsupported_media_type', `${describeMediaType(req)} is not in the contract.`, {
        hint: `Send ${media.map(([name]) => name).join(' or ')}.`,
      });
    if (!this.bodies.canRead(req)) return [];
    const schema = fieldOf(found[1], 'schema');
    const flaws = this.#flaws(
      schema,
      await this.bodies.value(req),
      JSON_TYPE.test(type) ? 'exact' : 'fromText',
      '/body',
    );
    const isLeftToServer = (field: string): boolean =>
      field === idField || this.document.inSchema(schema, 'properties', field, 'readOnly') === true;
    return flaws.filter(
      ({ path, message }) => !(message === 'is required' && isLeftToServer(path.slice('/body/'.length))),
    );
  }

  #flaws(schema: Json | undefined, value: Json, tool: 'exact' | 'fromText', prefix: string): Flaw[] {
    if (schema === undefined) return [];
    const known = this.#compiled[tool];
    try {
      if (!known.has(schema)) known.set(schema, this.#tools[tool].compile(jsonSchemaOf(schema, this.document)));
    } catch (error) {
      throw new Problem('not_implemented', `A schema of this operation cannot be used: ${messageOf(error)}.`);
    }
    const validate = known.get(schema)!;
    return validate(roundedCopyOf(value))
      ? []
      : validate
          .errors!.slice(0, MAX_FLAWS)
          .map(flawOf)
          .map((flaw) => ({ ...flaw, path: prefix + flaw.path }));
  }
}
