import { Inject, Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import Negotiator from 'negotiator';
import { Problem, quote } from '../core/errors.js';
import { type Format, JSON_FORMAT } from '../http/reply.js';
import { SETTINGS, type Settings } from '../settings/settings.js';
import { renderCsv } from './csv.js';
import { renderXml } from './xml.js';

const JSON_TYPE = 'application/json';
const CSV_TYPE = 'text/csv';
/** In order of preference. */
const MEDIA_TYPES = [JSON_TYPE, 'text/json', CSV_TYPE, 'application/xml', 'text/xml'];
const PARAMETER_BUT_Q = /;(?!\s*q=)(?:"[^"]*"|[^;,])*/gi;
const CSV_HEADER = /text\/csv[^,]*;\s*header="?(present|absent)/i;

/** Chooses the format of an answer from its `Accept` header. */
@Injectable()
export class Formats {
  readonly #chosen = new LRUCache<string, Format>({ max: 100, memoMethod: (accept): Format => this.#choose(accept) });

  constructor(@Inject(SETTINGS) private readonly settings: Settings) {}

  for(accept: string | undefined): Format {
    return accept ? this.#chosen.memo(accept) : JSON_FORMAT;
  }

  #choose(accept: string): Format {
    // A parameter such as `charset` would otherwise have to be offered word for word.
    const acceptable = new Negotiator({ headers: { accept: accept.replaceAll(PARAMETER_BUT_Q, '') } }).mediaTypes(
      MEDIA_TYPES,
    );
    // A browser asks for a page, and ranks XML above the rest only for the sake of XHTML.
    const isPageRequest = /text\/html/i.test(accept) && acceptable.includes(JSON_TYPE);
    const type = isPageRequest ? JSON_TYPE : acceptable[0];
    if (!type) {
      throw new Problem('not_acceptable', `No format fits Accept: ${quote(accept)}.`, {
        hint: `Accept one of ${MEDIA_TYPES.join(', ')}.`,
      });
    }
    const contentType = `${type}; charset=utf-8`;
    if (type.endsWith('json')) return { ...JSON_FORMAT, contentType };
    if (type !== CSV_TYPE)
      return { contentType, tagSuffix: '-xml', render: ({ value, name }) => renderXml(value, name) };

    const asked = CSV_HEADER.exec(accept)?.[1]?.toLowerCase();
    const hasHeader = asked ? asked === 'present' : this.settings.Api.CsvHeader;
    return {
      contentType: hasHeader ? contentType : `${contentType}; header=absent`,
      tagSuffix: hasHeader ? '-csv' : '-csv-rows',
      render: ({ value, rows }) => renderCsv(rows ?? value, hasHeader, this.settings.Limits.CsvCells),
    };
  }
}
