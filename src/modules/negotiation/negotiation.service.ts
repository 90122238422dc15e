import { Inject, Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import Negotiator from 'negotiator';
import { Problem, quote } from '../../core/errors.js';
import { type Caller, requireAllowedOrigin } from '../../data/caller.js';
import { type Format, JSON_FORMAT } from '../../http/reply/reply.js';
import { findQueryParameter } from '../../http/url.js';
import { getDialect, type Settings, SETTINGS } from '../../settings/settings.js';
import { CSV_HEAP_COSTS, renderCsv } from './csv.js';
import { renderXml, XML_HEAP_COSTS } from './xml.js';

const JSON_TYPE = 'application/json';
const CSV_TYPE = 'text/csv';
/** The supported media types, in order of preference. */
const MEDIA_TYPES = [JSON_TYPE, 'text/json', CSV_TYPE, 'application/xml', 'text/xml'];
/** Our OpenAPI document names these types, and tools copy them into `Accept`. Such a client can read JSON. */
const JSON_BASED_TYPES = ['application/problem+json', 'application/merge-patch+json', 'application/json-patch+json'];
/** Matches every media type parameter except `q`, such as `;charset=utf-8`. */
const NON_QUALITY_PARAMETER = /;(?!\s*q=)(?:"[^"]*"|[^;,])*/gi;
const CSV_HEADER_PARAMETER = /text\/csv[^,]*;\s*header="?(present|absent)/i;

/**
 * Returns the JSONP format if the query has `callback`. Characters that cannot be in a function name are stripped from
 * the callback, so that a caller cannot inject code.
 */
function findJsonpFormat(query: string): Format | undefined {
  const callback = findQueryParameter(query, 'callback')?.value.replaceAll(/[^[\]\w$.]/g, '');
  if (!callback) return undefined;
  return {
    contentType: 'text/javascript; charset=utf-8',
    etagSuffix: '-js',
    // The leading empty comment keeps the caller from choosing the first bytes, which could imitate another file type.
    render: ({ json }) => `/**/ typeof ${callback} === 'function' && ${callback}(${json});`,
  };
}

export function createNotAcceptableError(accept = ''): Problem {
  return new Problem('not_acceptable', `No format fits Accept: ${quote(accept)}.`, {
    hint: `Accept one of ${MEDIA_TYPES.join(', ')}.`,
  });
}

/** Chooses the response format from the request's `Accept` header, or from its `callback` parameter for JSONP. */
@Injectable()
export class NegotiationService {
  /** The cache cannot hold undefined, so `false` means that no format is acceptable. */
  readonly #formatByAccept = new LRUCache<string, Format | false>({
    max: 100,
    memoMethod: (accept): Format | false => this.#chooseFormat(accept),
  });

  constructor(@Inject(SETTINGS) private readonly settings: Settings) {}

  /** Returns undefined if the request accepts none of our formats, unless `fallsBackToJson` is set. */
  negotiate(
    { accept, query, caller }: { accept: string | undefined; query: string; caller: Caller },
    fallsBackToJson = getDialect(this.settings).fallsBackToJson,
  ): Format | undefined {
    const jsonp = getDialect(this.settings).hasJsonp && findJsonpFormat(query);
    if (jsonp) {
      // CORS does not apply to JSONP, so the origin is checked here.
      requireAllowedOrigin(caller);
      return jsonp;
    }
    const format = accept ? this.#formatByAccept.memo(accept) : JSON_FORMAT;
    return format || (fallsBackToJson ? JSON_FORMAT : undefined);
  }

  #chooseFormat(accept: string): Format | false {
    // Parameters such as `charset` are removed, because Negotiator would require an exact match for them.
    const negotiator = new Negotiator({ headers: { accept: accept.replaceAll(NON_QUALITY_PARAMETER, '') } });
    const acceptableTypes = negotiator.mediaTypes(MEDIA_TYPES);
    // A browser that asks for HTML ranks XML highly only because of XHTML, so it gets JSON.
    const isPageRequest = /text\/html/i.test(accept) && acceptableTypes.includes(JSON_TYPE);
    const type = isPageRequest ? JSON_TYPE : acceptableTypes[0];
    if (!type) return negotiator.mediaType(JSON_BASED_TYPES) ? JSON_FORMAT : false;
    const contentType = `${type}; charset=utf-8`;
    if (type.endsWith('json')) return { ...JSON_FORMAT, contentType };
    if (type !== CSV_TYPE)
      return {
        contentType,
        etagSuffix: '-xml',
        heapCosts: XML_HEAP_COSTS,
        render: ({ value, name }) => renderXml(value, name),
      };

    const headerParameter = CSV_HEADER_PARAMETER.exec(accept)?.[1]?.toLowerCase();
    const hasHeader = headerParameter ? headerParameter === 'present' : this.settings.Api.CsvHeader;
    return {
      contentType: hasHeader ? contentType : `${contentType}; header=absent`,
      etagSuffix: hasHeader ? '-csv' : '-csv-rows',
      heapCosts: CSV_HEAP_COSTS,
      render: ({ value, rows }) => renderCsv(rows ?? value, hasHeader, this.settings.Limits.CsvCells),
    };
  }
}
