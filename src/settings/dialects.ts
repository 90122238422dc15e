import type { JsonObject } from '../core/json/value.js';
import type { Embed } from '../core/query/query.js';
import { type Customs, PLAIN_CUSTOMS } from '../core/store/conventions.js';

export const DIALECT_NAMES = ['default', 'json-server', 'json-server-1'] as const;

/** All that differs between the REST APIs that the server can speak. */
export interface Dialect {
  /** Settings that have other defaults. */
  readonly defaults: object;
  readonly staticFolder: string;
  /** Whether `-s` and `-c` mean what they do in json-server. */
  readonly hasJsonServerFlags: boolean;
  readonly customs: Customs;

  /** Whether `skip`, `sort`, `fields` and their kin are parameters, and not field filters. */
  readonly hasPlainParameters: boolean;
  readonly ignoresUnknownFields: boolean;
  readonly isNullUnequal: boolean;
  readonly unknownEmbed: Embed['ifUnknown'];
  readonly paging: 'slices' | 'page-links' | 'page-object';
  readonly hasIdsAsText: boolean;
  /** Whether the children of an item that does not exist are an empty list. */
  readonly listsOrphans: boolean;
  /** Gives all the data, unless a resource has that name. */
  readonly wholeDataName: string | undefined;

  /** Whether a request may create or delete a whole resource, or replace all the data. */
  readonly changesResources: boolean;
  readonly postToObject: 'conflict' | 'replace' | 'not-found';
  readonly takesPlainPatch: boolean;
  readonly answersWithItem: boolean;
  readonly deleteAnswer: 'nothing' | 'empty' | 'item';
  /** In place of a problem document, for whatever leads nowhere. */
  readonly notFoundBody: JsonObject | undefined;

  readonly fallsBackToJson: boolean;
  readonly hasJsonp: boolean;
  readonly hasMethodOverride: boolean;
  readonly fixedHeaders: Readonly<Record<string, string>>;
  /** Whether `Access-Control-Expose-Headers` names only the headers that an answer has. */
  readonly exposesAsNeeded: boolean;
}

const DEFAULT: Dialect = {
  defaults: {},
  staticFolder: 'wwwroot',
  hasJsonServerFlags: false,
  customs: PLAIN_CUSTOMS,
  hasPlainParameters: true,
  ignoresUnknownFields: false,
  isNullUnequal: true,
  unknownEmbed: undefined,
  paging: 'slices',
  hasIdsAsText: false,
  listsOrphans: false,
  wholeDataName: undefined,
  changesResources: true,
  postToObject: 'conflict',
  takesPlainPatch: false,
  answersWithItem: false,
  deleteAnswer: 'nothing',
  notFoundBody: undefined,
  fallsBackToJson: false,
  hasJsonp: false,
  hasMethodOverride: false,
  fixedHeaders: {},
  exposesAsNeeded: false,
};

const EITHER_JSON_SERVER: Dialect = {
  ...DEFAULT,
  defaults: { Urls: 'http://localhost:3000', Api: { Route: '' } },
  staticFolder: 'public',
  hasJsonServerFlags: true,
  hasPlainParameters: false,
  changesResources: false,
  takesPlainPatch: true,
  answersWithItem: true,
  fallsBackToJson: true,
};

export const DIALECTS: Readonly<Record<(typeof DIALECT_NAMES)[number], Dialect>> = {
  default: DEFAULT,
  'json-server': {
    ...EITHER_JSON_SERVER,
    customs: {
      idRule: { first: 1, amongText: 'random', overrulesBody: false, takesZeroForNone: true },
      collation: { sortsText: 'code-units', comparesText: 'code-units', isMissingGreatest: true, searchesFalsy: false },
      orphans: 'removed',
      prefersRelated: true,
    },
    ignoresUnknownFields: true,
    isNullUnequal: false,
    unknownEmbed: 'empty-list',
    paging: 'page-links',
    listsOrphans: true,
    wholeDataName: 'db',
    postToObject: 'replace',
    deleteAnswer: 'empty',
    notFoundBody: {},
    hasJsonp: true,
    hasMethodOverride: true,
    fixedHeaders: { 'Cache-Control': 'no-cache', Pragma: 'no-cache', Expires: '-1' },
    exposesAsNeeded: true,
  },
  'json-server-1': {
    ...EITHER_JSON_SERVER,
    customs: {
      idRule: { first: undefined, amongText: 'random', overrulesBody: false, takesZeroForNone: false },
      collation: { sortsText: 'dictionary', comparesText: 'code-units', isMissingGreatest: true, searchesFalsy: false },
      orphans: 'unlinked',
      prefersRelated: false,
    },
    unknownEmbed: 'nothing',
    paging: 'page-object',
    hasIdsAsText: true,
    postToObject: 'not-found',
    deleteAnswer: 'item',
    notFoundBody: { error: 'Not Found' },
  },
};
