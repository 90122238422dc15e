import { isNumber, toDouble } from '../json/number.js';
import { getField, type JsonObject } from '../json/value.js';

export function getNumericKeyword(schema: JsonObject, keyword: string): number | undefined {
  const value = getField(schema, keyword);
  return isNumber(value) ? toDouble(value) : undefined;
}

/**
 * Returns the first and the last multiple of `step` that the schema allows, each divided by `step`. With a step of 1,
 * these are the lowest and the highest integer. A side that has no bound is infinite.
 */
export function getAllowedSteps(schema: JsonObject, step: number): [first: number, last: number] {
  // Rounding to 15 digits removes the error of the division: 0.3 / 0.1 is 2.9999999999999996.
  const toSteps = (keyword: string, fallback: number): number =>
    Number(((getNumericKeyword(schema, keyword) ?? fallback) / step).toPrecision(15));
  // In OpenAPI 3.0, `exclusiveMinimum: true` makes `minimum` exclusive.
  const above = toSteps(schema.exclusiveMinimum === true ? 'minimum' : 'exclusiveMinimum', -Infinity);
  const below = toSteps(schema.exclusiveMaximum === true ? 'maximum' : 'exclusiveMaximum', Infinity);
  return [
    Math.max(Math.ceil(toSteps('minimum', -Infinity)), Math.floor(above) + 1),
    Math.min(Math.floor(toSteps('maximum', Infinity)), Math.ceil(below) - 1),
  ];
}
