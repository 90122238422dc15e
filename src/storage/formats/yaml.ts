import {
  type Document,
  isAlias,
  isMap,
  isScalar,
  isSeq,
  LineCounter,
  parseAllDocuments,
  type Scalar as ScalarNode,
  type YAMLMap,
} from 'yaml';
import { type Problem, quote } from '../../core/errors.js';
import { numberFromLiteral } from '../../core/json/number.js';
import { summarizeWarnings } from '../../core/json/parse.js';
import { buildObject, isArray, isContainer, isObject, type Json, type JsonObject } from '../../core/json/value.js';
import { createFormatError, type FormatParser } from './format-parser.js';

/** Guards against the "billion laughs" attack, in which a few nested aliases expand to billions of values. */
const MAX_VALUES_FROM_ALIASES = 1_000_000;
const MERGE_KEY = '<<';
const DECIMAL_NUMBER = /^([-+]?)(\d*)(?:\.(\d*))?([eE][-+]?\d+)?$/;

/** The JSON value of a node that has an anchor (`&name`), and the number of values in it at any depth. */
interface AnchoredValue {
  readonly value: Json;
  readonly valueCount: number;
}

/**
 * Converts a YAML document to JSON. Unlike the `yaml` package's own conversion, it rounds no number and keeps the order
 * of keys.
 */
class YamlConverter {
  readonly #anchors = new Map<string, AnchoredValue>();
  #valueCount = 0;
  #valuesFromAliases = 0;

  constructor(private readonly createError: (node: unknown, cause: string) => Problem) {}

  convert(node: unknown): Json {
    if (isAlias(node)) {
      const anchored = this.#anchors.get(node.source);
      if (!anchored) throw this.createError(node, `the alias *${node.source} has no finished anchor before it.`);
      this.#valueCount += anchored.valueCount;
      this.#valuesFromAliases += anchored.valueCount;
      if (this.#valuesFromAliases > MAX_VALUES_FROM_ALIASES)
        throw this.createError(node, `the aliases stand for more than ${MAX_VALUES_FROM_ALIASES} values.`);
      return anchored.value;
    }
    if (!isMap(node) && !isSeq(node) && !isScalar(node)) return null;
    const countBefore = this.#valueCount++;
    let value: Json;
    if (isScalar(node)) value = this.#convertScalar(node);
    else value = isMap(node) ? this.#convertMap(node) : node.items.map((item) => this.convert(item));
    if (node.anchor) this.#anchors.set(node.anchor, { value, valueCount: this.#valueCount - countBefore });
    return value;
  }

  #convertScalar(node: ScalarNode): Json {
    const { value, source = '' } = node;
    if (value === null || typeof value === 'string' || typeof value === 'boolean') return value;
    // A tag such as !!binary or !!timestamp gives an object, which JSON cannot hold.
    if (typeof value !== 'number' && typeof value !== 'bigint') return source;
    // A postal code or a phone number would lose its zeros as a number.
    if (/^0\d+$/.test(source)) return source;
    const [, sign, whole, fraction, exponent = ''] = DECIMAL_NUMBER.exec(source) ?? [];
    if (whole !== undefined)
      return numberFromLiteral(
        `${sign === '-' ? '-' : ''}${BigInt(whole)}${fraction ? `.${fraction}` : ''}${exponent}`,
      );
    if (typeof value === 'bigint') return numberFromLiteral(String(value));
    throw this.createError(node, `${source} is a number that JSON cannot hold.`);
  }

  /**
   * Applies merge keys (`<<`). A map's own keys override merged ones, and an earlier merged map overrides a later one.
   */
  #convertMap({ items }: YAMLMap): JsonObject {
    const fields = new Map<string, Json>();
    const ownKeys = new Set<string>();
    for (const pair of items) {
      const key = this.convert(pair.key);
      const value = this.convert(pair.value);
      if (isContainer(key)) throw this.createError(pair.key, 'a key must be text or a number.');
      if (key === MERGE_KEY && isScalar(pair.key) && pair.key.type === 'PLAIN') {
        for (const merged of isArray(value) ? value : [value]) {
          if (!isObject(merged)) throw this.createError(pair.key, `${MERGE_KEY} needs a map, or a list of maps.`);
          for (const [name, field] of Object.entries(merged)) if (!fields.has(name)) fields.set(name, field);
        }
        continue;
      }
      if (ownKeys.has(String(key))) throw this.createError(pair.key, `the key ${quote(String(key))} is there twice.`);
      ownKeys.add(String(key));
      fields.set(String(key), value);
    }
    return buildObject([...fields]);
  }
}

function isEmpty({ contents }: Document): boolean {
  return contents === null || (isScalar(contents) && contents.value === null);
}

/** Reads YAML 1.2, whatever a `%YAML` line says, so that `NO` and dates are text. YAML 1.1 would read `NO` as false. */
export const parseYaml: FormatParser = (text, context) => {
  const lineCounter = new LineCounter();
  const getLine = (offset = 0): number => lineCounter.linePos(offset).line;
  // `uniqueKeys` is off because the `yaml` package's check takes quadratic time. `YamlConverter` checks instead.
  const options = {
    lineCounter,
    schema: 'core',
    merge: false,
    intAsBigInt: true,
    uniqueKeys: false,
    prettyErrors: false,
  };
  const documents = [...parseAllDocuments(text, options)];
  for (const {
    errors: [error],
    warnings,
  } of documents) {
    if (error) throw createFormatError(context, getLine(error.pos[0]), `${error.message}.`);
    const describe = ({ pos, message }: (typeof warnings)[number]): string =>
      `${context.label}:${getLine(pos[0])}: ${message}.`;
    summarizeWarnings(warnings, describe, context.label).forEach(context.warn);
  }
  const [document, second] = documents.filter((each) => !isEmpty(each));
  if (second)
    throw createFormatError(
      context,
      getLine(second.range[0]),
      'a second document starts here.',
      'Put all the data in one.',
    );
  const createError = (node: unknown, cause: string): Problem =>
    createFormatError(context, getLine((node as ScalarNode | null)?.range?.[0]), cause);
  return document ? new YamlConverter(createError).convert(document.contents) : {};
};
