import { toSingular } from '../../../core/inflect.js';
import { getField, type Json } from '../../../core/json/value.js';
import type { HasField } from '../../../core/query/query.js';
import type { Parameter } from '../../../http/url.js';
import type { ContractOperation, ContractParameter } from '../document/operations.js';
import { findKey, normalizeName, type Schemas } from '../document/schemas.js';
import { ATTRIBUTES_FIELD, type Resource } from '../resources/resource.js';
import { splitArrayParameter } from '../validation/text-values.js';

/** What a query parameter controls. `sort` names the fields to sort by, and `order` is the direction. */
export type ParameterRole = 'offset' | 'size' | 'page' | 'cursor' | 'sort' | 'order' | 'search';

/** The usual parameter names for each role. The patterns are tested against the result of `normalizeName`. */
const ROLE_PATTERNS: readonly (readonly [ParameterRole, RegExp])[] = [
  ['offset', /^(?:page)?(?:offset|skip|skipcount|start(?:index|at)?)$/],
  [
    'size',
    /^(?:(?:page)?(?:limit|size)|(?:items|results)?perpage|take|top|count|first|max(?:results?|items|resultcount)?)$/,
  ],
  ['page', /^(?:current)?page(?:number|num|no|index)?$/],
  [
    'cursor',
    /^(?:page|next|start)?(?:cursor|after|marker)$|^(?:page|next|nextpage|continuation|pagination)token$|^(?:startingafter|afterid|sinceid)$/,
  ],
  ['sort', /^(?:sort(?:ing|by|field|key|column)?|order(?:by|ing|field)?)$/],
  ['order', /^(?:sort|order)?(?:dir|direction|order)$/],
  ['search', /^(?:q|query|search(?:term|text|query)?|term|keywords?)$/],
];
/** The parameter names that work even if the contract does not declare them. */
const UNDECLARED_NAME = /^(?:limit|offset|skip|take|page|per_?page|page_?size|size|sort|q)$/i;
/** This server's built-in list parameters, such as `_sort`, which also work on a contract's lists. */
const BUILT_IN_PARAMETER = /^(?:_(?!_).*|fields)$/;
const FIELD_WITH_OPERATOR = /^(.+?)(?:[_:](?:eq|ne|lte?|gte?|in|like|contains|startsWith|endsWith)|\[\w*\])$/;
/** An object is filtered by the first of these fields that it has, as `?author=ada` means `author.username`. */
const LABEL_KEYS = ['username', 'login', 'slug', 'name', 'id'];
const DIRECTION = /^(?:asc|desc)(?:ending)?$/i;

/** Returns one parameter for each field of an object parameter, such as Spring's `Pageable`, as clients send them. */
function expandObjectParameter(parameter: ContractParameter, schemas: Schemas): ContractParameter[] {
  const isDeep = getField(parameter.definition, 'style') === 'deepObject';
  const fields = Array.from(schemas.getFields(parameter.schema), ([key, schema]) => ({
    location: parameter.location,
    name: isDeep ? `${parameter.name}[${key}]` : key,
    schema,
    definition: schema,
  }));
  return fields.length > 0 ? fields : [parameter];
}

/**
 * Translates the query of a contract's list operation to this server's built-in parameters, in a form that every
 * dialect accepts.
 */
export class ListParameters {
  readonly #declaredParameters: readonly ContractParameter[];

  constructor(
    private readonly sentParameters: readonly Parameter[],
    operation: ContractOperation,
    private readonly resource: Resource,
    private readonly schemas: Schemas,
    private readonly hasField: HasField,
  ) {
    this.#declaredParameters = operation.parameters
      .filter(({ location }) => location === 'query')
      .flatMap((parameter) => expandObjectParameter(parameter, schemas));
  }

  /** Whether the request uses the built-in `fields` or `_fields`. One that the contract declares does not count. */
  get selectsFields(): boolean {
    return this.sentParameters.some(({ name }) => /^_?fields$/.test(name) && !this.findDefinition(name));
  }

  /** Returns the name that the request uses for a role, or else the name that the contract declares for it. */
  findName(role: ParameterRole): string | undefined {
    return [...this.sentParameters, ...this.#declaredParameters]
      .map(({ name }) => name)
      .find((name) => this.#getRole(name) === role);
  }

  findDefinition(name: string | undefined): ContractParameter | undefined {
    return this.#declaredParameters.find((parameter) => parameter.name === name);
  }

  getValues(role: ParameterRole): string[] {
    return this.sentParameters.filter(({ name }) => this.#getRole(name) === role).map(({ value }) => value);
  }

  /** Returns the filters, search and sorting as a query string, without paging. Unknown parameters are dropped. */
  toQuery(): string {
    const pairs = [
      ...this.getValues('search').map((text) => ['q', text]),
      ...this.#listSortKeys().map((key) => ['_sort', key]),
    ];
    const filters = this.sentParameters
      .filter(({ name }) => this.#getRole(name) === undefined)
      .flatMap((parameter) => this.#translateFilter(parameter));
    return [...pairs.map((pair) => pair.map(encodeURIComponent).join('=')), ...filters].join('&');
  }

  /** Returns undefined for a filter, and for an unknown parameter. */
  #getRole(name: string): ParameterRole | undefined {
    const definition = this.findDefinition(name);
    if (!definition && !UNDECLARED_NAME.test(name)) return undefined;
    const normalized = normalizeName(name);
    const role = ROLE_PATTERNS.find(([, pattern]) => pattern.test(normalized))?.[0];
    // An ambiguous name such as `size` is a filter if the items have that field. But if the contract declares `page`,
    // `size` is the page size.
    const isFilter =
      /^(?:size|count|start|first|max|order|term|query|after|direction|top)$/.test(normalized) && this.hasField(name);
    if (isFilter && !(normalized === 'size' && this.findDefinition('page'))) return undefined;
    const type = this.schemas.getType(definition?.schema);
    const choices = [this.schemas.get(definition?.schema, 'enum') ?? []].flat();
    if (role === 'sort' && choices.length > 0 && choices.every((choice) => DIRECTION.test(choice as string)))
      return 'order';
    const isNumeric =
      type === undefined ||
      type === 'integer' ||
      type === 'number' ||
      this.sentParameters.some((each) => each.name === name && /^\d+$/.test(each.value));
    if (role === 'offset' || role === 'page' || role === 'size')
      return isNumeric ? role : normalized === 'page' || normalized === 'offset' ? 'cursor' : undefined;
    return role;
  }

  /**
   * Returns the sort keys as `name` or `-name`. A request may write them as `name`, `-name`, `name,desc`, `name:desc`,
   * `name desc` or `name_desc`, and may list several.
   */
  #listSortKeys(): string[] {
    const texts = this.getValues('sort');
    const words = texts
      .flatMap((text) => text.replace(/[._-](?=(?:asc|desc)$)/i, ',').split(/[,:\s]+/))
      .filter(Boolean);
    const isDescending = (word: string | undefined): boolean => /^desc/i.test(word ?? '') && DIRECTION.test(word ?? '');
    const [order] = [...this.getValues('order'), ...(words.length === 1 ? words : [])].filter((word) =>
      DIRECTION.test(word),
    );
    return words.flatMap((word, index) => {
      const name = word.replace(/^[+-]/, '');
      const field = DIRECTION.test(word)
        ? undefined
        : [name, `${name}At`].map((each) => this.#findField(each)).find(Boolean);
      const next = words[index + 1];
      const descends = word.startsWith('-') || isDescending(DIRECTION.test(next ?? '') ? next : order);
      return field === undefined ? [] : [(descends ? '-' : '') + field];
    });
  }

  /** Returns the `name=value` pairs for a filter in this server's syntax, such as `price:gte=5` for `minPrice=5`. */
  #translateFilter({ name, value, raw }: Parameter): string[] {
    const definition = this.findDefinition(name);
    if (BUILT_IN_PARAMETER.test(name) && !definition) return [raw];
    const isList = definition && this.schemas.getType(definition.schema) === 'array';
    const filtersByIds = definition && /^ids(?:\[\])?$/i.test(name);
    const values = filtersByIds ? value.split(',') : isList ? splitArrayParameter(definition, value) : [value];
    const toPairs = (filterName: string): string[] =>
      values.map((text) => `${encodeURIComponent(filterName)}=${encodeURIComponent(text)}`);
    if (filtersByIds) return toPairs(`${this.resource.idField}:eq`);
    if (this.hasField(FIELD_WITH_OPERATOR.exec(name)?.[1] ?? '') && !this.hasField(name)) return toPairs(name);
    const [, prefix, middle = name, suffix] = /^(min|max)?[-_]?(.+?)[-_]?(min|max)?$/i.exec(name) ?? [];
    const bound = (prefix ?? suffix)?.toLowerCase();
    const field = definition
      ? this.#findField(name.replace(/^filter[.[](.+?)\]?$/, '$1'))
      : this.hasField(name)
        ? name
        : undefined;
    if (field !== undefined) return toPairs(`${field}:eq`);
    const boundField = definition && bound ? this.#findField(middle) : undefined;
    return boundField === undefined ? [] : toPairs(`${boundField}:${bound === 'min' ? 'gte' : 'lte'}`);
  }

  /**
   * Finds the field that a parameter refers to, even if it is spelt differently: `tagList` for `tag`. For a nested
   * field, it returns a dotted path, such as `author.username` for `author`.
   */
  #findField(name: string): string | undefined {
    const fields = this.schemas.getFields(this.resource.itemSchema);
    const singular = toSingular(normalizeName(name));
    const key =
      findKey(fields.keys(), name) ??
      [...fields.keys()].find((each) => toSingular(normalizeName(each).replace(/list$/, '')) === singular);
    const attribute =
      key === undefined ? findKey(this.schemas.getFields(fields.get(ATTRIBUTES_FIELD)).keys(), name) : undefined;
    if (attribute !== undefined) return `${ATTRIBUTES_FIELD}.${attribute}`;
    const schema: Json | undefined = fields.get(key ?? '');
    if (key === undefined || this.schemas.get(schema, 'writeOnly') === true)
      return this.hasField(name) ? name : undefined;
    const innerFields = this.schemas.getFields(this.schemas.getElements(schema) ?? schema);
    const label = LABEL_KEYS.find((each) => innerFields.has(each));
    return label === undefined ? key : `${key}.${label}`;
  }
}
