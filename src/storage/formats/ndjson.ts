import { Problem } from '../../core/errors.js';
import { parseJson } from '../../core/json/parse.js';
import { createFormatError, type FormatParser } from './format-parser.js';

/** Reads one JSON value on each line as the items of one collection. Blank lines are skipped. */
export const parseNdjson: FormatParser = (text, context) =>
  text.split('\n').flatMap((line, index) => {
    const json = line.trim();
    if (json === '') return [];
    try {
      return [parseJson(json, { subject: 'line', maxDepth: context.maxDepth })];
    } catch (error) {
      if (!(error instanceof Problem)) throw error;
      const cause = error.message.replace(/^line:1:\d+: /, '');
      throw createFormatError(context, index + 1, cause, 'Each line must hold one whole JSON value.');
    }
  });
