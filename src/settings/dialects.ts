import type { JsonObject } from '../core/json/value.js';
import type { Embed } from '../core/query/query.js';
import { type DataBehavior, DEFAULT_DATA_BEHAVIOR, type IdRule } from '../core/store/conventions.js';
import { type ApiShape, DEFAULT_API_SHAPE } from './api-shape.js';
import { DJANGO_SETTINGS, LARAVEL_SETTINGS, SPRING_SETTINGS } from './framework-presets.js';

export const DIALECT_NAMES = ['default', 'json-server', 'json-server-1', 'spring', 'django', 'laravel'] as const;
export const ID_RULE_NAMES = ['uuid', 'sequential'] as const;

/** What each value of the setting `Api.NewIds` changes in the dialect's rule. */
export const ID_RULES: Readonly<Record<(typeof ID_RULE_NAMES)[number], Partial<IdRule>>> = {
  uuid: { isAlwaysUuid: true },
  sequential: { firstSequentialId: 1, textIdStrategy: 'sequential' },
};

/** The differences between the REST API styles that the server supports. */
export interface Dialect {
  /** The settings whose defaults differ in this dialect. */
  readonly defaults: object;
  /** The default folder of static files, relative to the working folder. */
  readonly staticFolder: string;
  /**
   * Whether the command behaves like json-server's. For example, `-s` then means `--static` rather than `--serve`, and
   * `-c` names a `json-server.json` rather than a settings file.
   */
  readonly hasJsonServerFlags: boolean;
  readonly dataBehavior: DataBehavior;
  readonly shape: ApiShape;

  /** Whether names without an underscore, such as `skip`, `sort` and `fields`, are parameters and not field filters. */
  readonly hasPlainParameters: boolean;
  /** Whether a filter is ignored if no item has its field. Otherwise such a filter matches nothing. */
  readonly ignoresUnknownFields: boolean;
  /** Whether a `ne` filter matches a field that is null. */
  readonly isNullUnequal: boolean;
  /** What `_embed=name` adds to an item if `name` matches no relation. If undefined, such a request is an error. */
  readonly unknownEmbed: Embed['ifUnknown'];
  /**
   * How lists are paged. `range`, the default, selects a range with parameters such as `skip` and `take`. The other
   * two use `_page`: `page-links` links to the other pages in a header, as json-server 0.17 does, and `page-object`
   * wraps the items in an object, as json-server 1 does.
   */
  readonly paging: 'range' | 'page-links' | 'page-object';
  /** Whether responses show numeric ids as strings. The stored ids keep their type. */
  readonly hasIdsAsText: boolean;
  /**
   * Whether `/posts/9/comments` lists the comments of post 9 even if that post is missing, instead of returning 404.
   */
  readonly listsOrphans: boolean;
  /**
   * The name of the route that returns all the data, such as `db` for `/db`. A resource with that name wins over it.
   */
  readonly wholeDataName: string | undefined;
  /** Whether `/Users` finds the resource `users`. This applies only if no other name also matches, ignoring case. */
  readonly ignoresCaseOfNames: boolean;
  /** Whether stored items that have no id get one when they are loaded. */
  readonly addsMissingIds: boolean;

  /** Whether a request may create or delete a whole resource, or replace all the data. */
  readonly addsAndRemovesResources: boolean;
  /** What a POST to a single object, such as `/profile`, does. */
  readonly postToObject: 'conflict' | 'replace' | 'not-found';
  /** Whether PATCH accepts a body whose media type is not a patch format, such as `application/json`. */
  readonly acceptsPlainPatch: boolean;
  /** Whether a write with no body counts as one with `{}`. */
  readonly acceptsMissingBody: boolean;
  /** Whether, with `Api.DiscardWrites`, a write succeeds even if it has a duplicate id or its item is missing. */
  readonly acceptsAnyDiscardedWrite: boolean;
  /** Whether POST, PUT and PATCH respond with the whole item, rather than with its id or no body. */
  readonly respondsWithItem: boolean;
  /** The body of the response to a DELETE: none, `{}` or the deleted item. */
  readonly deleteResponse: 'nothing' | 'empty' | 'item';
  /** The body of 404 responses, if the dialect does not use a problem document for them. */
  readonly notFoundBody: JsonObject | undefined;
  /** Whether a 400 response repeats its `detail` in the field `error`. */
  readonly hasErrorField: boolean;
  /** The status of the response to an OPTIONS request that is not a preflight. */
  readonly optionsStatus: 200 | 204;

  /** Whether a request that accepts none of our formats gets JSON, rather than a 406. */
  readonly fallsBackToJson: boolean;
  /** Whether the query parameter `callback` asks for a JSONP response. */
  readonly hasJsonp: boolean;
  /** Whether the header `X-HTTP-Method-Override` replaces the method of a POST. */
  readonly hasMethodOverride: boolean;
  /** The headers that REST responses get, unless the user's middleware has set them. */
  readonly fixedHeaders: Readonly<Record<string, string>>;
  /** Whether `Access-Control-Expose-Headers` lists only the headers that the response has. */
  readonly exposesOnlySentHeaders: boolean;
  /** Whether data responses are compressed even for a client on the same machine. */
  readonly compressesOnLoopback: boolean;
}

const DEFAULT_DIALECT: Dialect = {
  defaults: {},
  staticFolder: 'wwwroot',
  hasJsonServerFlags: false,
  dataBehavior: DEFAULT_DATA_BEHAVIOR,
  shape: DEFAULT_API_SHAPE,
  hasPlainParameters: true,
  ignoresUnknownFields: false,
  isNullUnequal: true,
  unknownEmbed: undefined,
  paging: 'range',
  hasIdsAsText: false,
  listsOrphans: false,
  wholeDataName: undefined,
  ignoresCaseOfNames: false,
  addsMissingIds: false,
  addsAndRemovesResources: true,
  postToObject: 'conflict',
  acceptsPlainPatch: false,
  acceptsMissingBody: false,
  acceptsAnyDiscardedWrite: false,
  respondsWithItem: false,
  deleteResponse: 'nothing',
  notFoundBody: undefined,
  hasErrorField: false,
  optionsStatus: 200,
  fallsBackToJson: false,
  hasJsonp: false,
  hasMethodOverride: false,
  fixedHeaders: {},
  exposesOnlySentHeaders: false,
  compressesOnLoopback: false,
};

const JSON_SERVER_BASE: Dialect = {
  ...DEFAULT_DIALECT,
  defaults: { Urls: 'http://localhost:3000', Api: { Route: '' } },
  staticFolder: 'public',
  hasJsonServerFlags: true,
  hasPlainParameters: false,
  addsAndRemovesResources: false,
  acceptsPlainPatch: true,
  acceptsMissingBody: true,
  optionsStatus: 204,
  respondsWithItem: true,
  fallsBackToJson: true,
};

export const DIALECTS: Readonly<Record<(typeof DIALECT_NAMES)[number], Dialect>> = {
  default: DEFAULT_DIALECT,
  'json-server': {
    ...JSON_SERVER_BASE,
    dataBehavior: {
      idRule: { firstSequentialId: 1, textIdStrategy: 'random', ignoresBodyId: false, treatsZeroAsMissing: true },
      collation: {
        sortTextOrder: 'code-units',
        filterTextOrder: 'code-units',
        isMissingGreatest: true,
        searchesFalsy: false,
      },
      orphans: 'removed',
      prefersRelated: true,
    },
    ignoresUnknownFields: true,
    isNullUnequal: false,
    unknownEmbed: 'empty-list',
    paging: 'page-links',
    listsOrphans: true,
    wholeDataName: 'db',
    ignoresCaseOfNames: true,
    acceptsAnyDiscardedWrite: true,
    postToObject: 'replace',
    deleteResponse: 'empty',
    notFoundBody: {},
    hasJsonp: true,
    hasMethodOverride: true,
    fixedHeaders: { 'Cache-Control': 'no-cache', Pragma: 'no-cache', Expires: '-1' },
    exposesOnlySentHeaders: true,
    compressesOnLoopback: true,
  },
  'json-server-1': {
    ...JSON_SERVER_BASE,
    dataBehavior: {
      idRule: {
        firstSequentialId: undefined,
        textIdStrategy: 'random',
        ignoresBodyId: false,
        treatsZeroAsMissing: true,
      },
      collation: {
        sortTextOrder: 'dictionary',
        filterTextOrder: 'code-units',
        isMissingGreatest: true,
        searchesFalsy: false,
      },
      orphans: 'unlinked',
      prefersRelated: false,
    },
    unknownEmbed: 'nothing',
    paging: 'page-object',
    hasIdsAsText: true,
    postToObject: 'not-found',
    deleteResponse: 'item',
    notFoundBody: { error: 'Not Found' },
    hasErrorField: true,
    addsMissingIds: true,
  },
  spring: { ...DEFAULT_DIALECT, defaults: SPRING_SETTINGS },
  django: { ...DEFAULT_DIALECT, defaults: DJANGO_SETTINGS },
  laravel: { ...DEFAULT_DIALECT, defaults: LARAVEL_SETTINGS },
};
