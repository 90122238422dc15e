import { XMLBuilder } from 'fast-xml-parser';
import { toSingular } from '../../core/inflect.js';
import type { HeapCosts } from '../../core/json/heap-estimates.js';
import { isArray, isObject, type Json } from '../../core/json/value.js';

export const XML_HEAP_COSTS: HeapCosts = { character: 4, value: 400 };

/** Letters that every edition of XML 1.0 allows in a name. */
const LETTER = 'A-Za-z_À-ÖØ-öø-ıĴ-ľŁ-ňŊ-žΆΈ-ΊΌΎ-ΡΣ-ώЁ-ЌЎ-яё-ќў-ҁぁ-ゔァ-ヺ一-龥가-힣';
/**
 * Matches the first underscore of text that already looks like an escape, such as `_x0020_`. That underscore must be
 * escaped, or a reader would decode the text.
 */
const LOOKS_ESCAPED = String.raw`_(?=x[\dA-Fa-f]{4}_)`;
const INVALID_IN_NAME = new RegExp(`${LOOKS_ESCAPED}|^[^${LETTER}]|[^${LETTER}0-9.ー-]`, 'g');
const INVALID_IN_TEXT = new RegExp(
  String.raw`${LOOKS_ESCAPED}|[^\t\n\r\x20-\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]`,
  'gu',
);
const ENTITIES: Readonly<Record<string, string>> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '\r': '&#13;' };

/** Escapes a character that XML does not allow, as in `_x0020_`. Spreadsheets and .NET's XmlConvert decode this. */
function escapeCodeUnit(character: string): string {
  return `_x${character.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')}_`;
}

function escapeName(key: string): string {
  return key.replaceAll(INVALID_IN_NAME, escapeCodeUnit) || '_';
}

function escapeText(text: string): string {
  return text
    .replaceAll(INVALID_IN_TEXT, escapeCodeUnit)
    .replaceAll(/[&<>\r]/g, (character) => ENTITIES[character] ?? character);
}

type XmlNode = Record<string, XmlNode[] | string>;

function buildChildren(key: string, value: Json): XmlNode[] {
  if (isArray(value)) return value.map((element) => buildElement(toSingular(key), element));
  if (isObject(value)) return Object.entries(value).map(([name, field]) => buildElement(name, field));
  return value === null ? [] : [{ '#text': escapeText(String(value)) }];
}

function buildElement(key: string, value: Json): XmlNode {
  return { [escapeName(key)]: buildChildren(key, value) };
}

/**
 * The builder checks neither names nor control characters, so this file escapes both. The builder needs no depth limit,
 * because depth is limited when data comes in.
 */
const builder = new XMLBuilder({ preserveOrder: true, processEntities: false, maxNestedTags: Infinity });

/** `name` is the root element's name. The items of a list get the singular, as in `<posts><post>…</post></posts>`. */
export function renderXml(value: Json, name: string): string {
  return builder.build([buildElement(name, value)]);
}
