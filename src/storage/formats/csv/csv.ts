import { buildObject, type Json, type JsonObject } from '../../../core/json/value.js';
import type { FormatParser } from '../format-parser.js';
import { chooseConverters } from './columns.js';
import { readRows } from './rows.js';
import { findTable } from './table.js';

/** A name such as `address.city`, as our CSV export writes a nested field. `No.` and `v1.2` are plain names. */
const DOTTED_NAME = /^[\p{L}_$][^.\s]*(?:\.[\p{L}_$][^.\s]*)+$/u;

type Field = readonly [path: readonly string[], value: Json];

/**
 * Builds a nested object from fields with dotted paths. If `a` and `a.b` both have a value, `a.b` cannot be nested, so
 * the result is `{ "a": 1, "a.b": 2 }`.
 */
function nestFields(fields: readonly Field[]): JsonObject {
  const fieldsByKey = new Map<string, Field[]>();
  for (const [[key = '', ...deeperPath], value] of fields)
    fieldsByKey.set(key, [...(fieldsByKey.get(key) ?? []), [deeperPath, value]]);
  const entries = [...fieldsByKey].flatMap(([key, group]): [string, Json][] => {
    const ownValue = group.find(([path]) => path.length === 0)?.[1];
    const nested = group.filter(([path]) => path.length > 0);
    const nonNullNested = nested.filter(([, value]) => value !== null);
    if (ownValue === undefined || (ownValue === null && nonNullNested.length > 0)) return [[key, nestFields(nested)]];
    return [
      [key, ownValue],
      ...nonNullNested.map(([path, value]): [string, Json] => [[key, ...path].join('.'), value]),
    ];
  });
  return buildObject(entries);
}

/**
 * Reads a table as the items of one collection. An empty cell becomes null, but an empty id cell is left out. If the
 * table has no id column, the items get the ids 1, 2, 3 and so on.
 */
export const parseCsv: FormatParser = (text, context) => {
  const { idField } = context;
  const { rows: allRows, separator } = readRows(text, context);
  const table = findTable(allRows, context);
  const converters = chooseConverters(table, separator, context);
  const { idColumnName } = table;
  const columns = converters.flatMap((convert, index) => {
    const name = table.names[index];
    if (!name) return [];
    const isId = name === idColumnName;
    return [
      { index, convert, isId, path: DOTTED_NAME.test(name) && !isId ? name.split('.') : [isId ? idField : name] },
    ];
  });
  return table.rows.map(({ cells }, rowIndex) => {
    const fields = columns.flatMap(({ index, convert, isId, path }): Field[] => {
      const cell = cells[index] ?? '';
      if (cell.trim() !== '') return [[path, convert(cell)]];
      return isId ? [] : [[path, null]];
    });
    return nestFields(idColumnName === undefined ? [[[idField], rowIndex + 1], ...fields] : fields);
  });
};
