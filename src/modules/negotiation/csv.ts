import { stringify as toCsv } from 'csv-stringify/sync';
import { Problem } from '../../core/errors.js';
import { requireHeap } from '../../core/heap.js';
import type { HeapCosts } from '../../core/json/heap-estimates.js';
import { parseNumericText } from '../../core/json/number.js';
import { stringify } from '../../core/json/stringify.js';
import { isArray, isObject, type Json, type JsonArray } from '../../core/json/value.js';

export const CSV_HEAP_COSTS: HeapCosts = { character: 4, value: 160 };
const BYTES_PER_EMPTY_CELL = 48;

/** The column title for list elements that are not objects. */
const SCALAR_COLUMN = 'value';
/** Matches the start of a formula. Spreadsheets also accept the full-width signs, and skip leading whitespace. */
const FORMULA_START = /^(?:[\t\r\n]|\s*[=+\-@＝＋－＠])/;

/** Prevents CSV injection: a leading `'` stops a spreadsheet from running the text as a formula. */
function escapeFormula(text: string): string {
  const isNegativeNumber = text.startsWith('-') && parseNumericText(text) !== undefined;
  return FORMULA_START.test(text) && !isNegativeNumber ? `'${text}` : text;
}

function formatCell(value: Json): string {
  if (value === null) return '';
  return typeof value === 'string' ? escapeFormula(value) : stringify(value);
}

/** Columns form a tree of keys, so that `{"a.b": 1}` and `{"a": {"b": 1}}` never share a column. */
interface Column {
  readonly title: string;
  readonly children: Map<string, Column>;
  /** The column's index in a row. It stays undefined for a key whose values are all in its child columns. */
  position?: number;
}

/** Collects the columns of a CSV file as it flattens each item into cells. */
class CsvTable {
  readonly titles: string[] = [];
  readonly #root: Column = { title: SCALAR_COLUMN, children: new Map() };

  /** Returns the cells that the item has values for, each with its column position. */
  buildCells(item: Json): [number, string][] {
    const cells: [number, string][] = [];
    const visit = (value: Json, column: Column): void => {
      const fields = isObject(value) ? Object.entries(value) : [];
      for (const [key, field] of fields) visit(field, this.#getChildColumn(column, key));
      if (fields.length > 0 || (column === this.#root && isObject(value))) return;
      if (column.position === undefined) {
        column.position = this.titles.length;
        this.titles.push(escapeFormula(column.title));
      }
      cells.push([column.position, formatCell(value)]);
    };
    visit(item, this.#root);
    return cells;
  }

  #getChildColumn(parent: Column, key: string): Column {
    let column = parent.children.get(key);
    if (!column) {
      column = { title: parent === this.#root ? key : `${parent.title}.${key}`, children: new Map() };
      parent.children.set(key, column);
    }
    return column;
  }
}

/** Renders RFC 4180 CSV, with nested objects as dotted columns and arrays as JSON text. */
export function renderCsv(value: Json, hasHeader: boolean, maxCells: number): string {
  const items: JsonArray = isArray(value) ? value : [value];
  const table = new CsvTable();
  const sparseRows = items.map((item) => table.buildCells(item));
  const width = table.titles.length;
  if (width === 0) return '';
  if (width * items.length > maxCells) {
    const detail = `${items.length} rows of ${width} columns are more than ${maxCells} cells.`;
    const hint = 'Ask for fewer items or fields, or raise the setting Limits.CsvCells.';
    throw new Problem('response_too_large', detail, { hint });
  }
  requireHeap(width * items.length * BYTES_PER_EMPTY_CELL, 'The answer', 'response_too_large');
  const rows = sparseRows.map((cells) => {
    const row = Array.from(table.titles, () => '');
    for (const [position, text] of cells) row[position] = text;
    return row;
  });
  return toCsv(hasHeader ? [table.titles, ...rows] : rows, {
    record_delimiter: 'windows',
    quoted_match: /[\r\n]/,
    // A row with one empty cell would be a blank line, which CSV parsers skip.
    quoted_empty: width === 1 || undefined,
  });
}
