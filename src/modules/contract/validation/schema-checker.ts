import type { ValidateFunction } from 'ajv';
import formats from 'ajv-formats';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { getErrorClause, quote } from '../../../core/errors.js';
import { toRoundedCopy } from '../../../core/json/from-js.js';
import { stringify } from '../../../core/json/stringify.js';
import type { Json } from '../../../core/json/value.js';
import { AJV_OPTIONS, type SchemaViolation, toSchemaViolation } from '../../../data/schema-checks.js';
import type { ContractDocument } from '../document/document.js';
import type { Schemas } from '../document/schemas.js';
import { type ConversionOptions, toJsonSchema } from './json-schema.js';

export const MAX_VIOLATIONS = 1000;

/**
 * Checks values against a contract's schemas. A schema is compiled when it is first used, so a large contract starts
 * quickly.
 */
export class SchemaChecker {
  #ajv: Ajv2020 | undefined;
  /** A schema that cannot be compiled maps to undefined. */
  readonly #validators = new Map<Json, ValidateFunction | undefined>();
  readonly #idByReference = new Map<string, string>();

  /** `optionalFlag` is the keyword that exempts a field from `required`, such as `readOnly` for checking requests. */
  constructor(
    private readonly document: ContractDocument,
    private readonly schemas: Schemas,
    private readonly optionalFlag: ConversionOptions['optionalFlag'],
    private readonly warn: (message: string) => void,
  ) {}

  /**
   * Returns up to `MAX_VIOLATIONS` violations, each with a path that starts with `pathPrefix`. A schema that cannot be
   * used gives a warning and no violations. `subject` names the operation in warnings.
   */
  listViolations(schema: Json | undefined, value: Json, subject: string, pathPrefix = ''): SchemaViolation[] {
    if (schema === undefined) return [];
    if (!this.#validators.has(schema)) this.#validators.set(schema, this.#compile(schema, subject));
    const validate = this.#validators.get(schema);
    try {
      if (!validate || validate(toRoundedCopy(value))) return [];
    } catch (error) {
      // A schema that includes itself through `allOf` or `oneOf` overflows the stack.
      this.#validators.set(schema, this.#skipSchema(subject, error));
      return [];
    }
    const violations = (validate.errors ?? []).slice(0, MAX_VIOLATIONS).map(toSchemaViolation);
    return violations.map((violation) => ({ ...violation, path: pathPrefix + violation.path }));
  }

  #compile(schema: Json, subject: string): ValidateFunction | undefined {
    const ajv = (this.#ajv ??= formats.default(
      new Ajv2020({
        ...AJV_OPTIONS,
        validateSchema: false,
        logger: false,
        inlineRefs: false,
        code: { ...AJV_OPTIONS.code, optimize: false },
      }),
    ) as Ajv2020);
    const pendingReferences: [id: string, reference: string][] = [];
    const options: ConversionOptions = {
      schemas: this.schemas,
      optionalFlag: this.optionalFlag,
      registerReference: (reference) => {
        const existingId = this.#idByReference.get(reference);
        if (existingId !== undefined) return existingId;
        const id = `schema${this.#idByReference.size}`;
        this.#idByReference.set(reference, id);
        pendingReferences.push([id, reference]);
        return id;
      },
      onUnusable: (keyword, value) =>
        this.warn(
          `${subject}: a schema has the unusable keyword ${keyword}: ${quote(stringify(value))}. That check is skipped.`,
        ),
    };
    try {
      const converted = toJsonSchema(schema, options);
      // Converting a target may add further references, which this loop then reaches too.
      for (const [id, reference] of pendingReferences)
        ajv.addSchema(toJsonSchema(this.document.resolveRef(reference) ?? true, options), id);
      return ajv.compile(converted);
    } catch (error) {
      return this.#skipSchema(subject, error);
    }
  }

  #skipSchema(subject: string, error: unknown): undefined {
    this.warn(`${subject}: a schema cannot be used, so it is not checked: ${getErrorClause(error)}.`);
    return undefined;
  }
}
