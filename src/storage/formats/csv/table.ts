import { quote } from '../../../core/errors.js';
import { isEqual } from '../../../core/json/value.js';
import { createFormatError, type ParseContext } from '../format-parser.js';
import { listPossibleDecimalMarks, parseLocalizedNumber } from './numbers.js';
import type { CsvRow } from './rows.js';

/** The header and the data rows of a CSV file, without any titles above them or totals and notes below them. */
export interface CsvTable {
  /** A name for each column. It is empty for a column that has neither a name nor a value. */
  readonly names: readonly string[];
  /** The name of the column that holds the ids, if there is one. */
  readonly idColumnName?: string | undefined;
  readonly rows: readonly CsvRow[];
}

const SAMPLE_ROWS = 200;
/** Matches a cell that cannot be a column name: a decimal number or an email address. Years and dates can be names. */
const DATA_CELL = /^(?:-?\d+[.,]\d+|\S+@\S+\.\S+)$/;
/** How far a total may be from the exact sum of its column, because a sheet rounds it to cents. */
const SUM_TOLERANCE = 0.005;
const TOTAL_LABEL = /^(?:(?:grand )?totals?|sum|summe|gesamt|totale|totaal|suma):?$/i;

function countNonEmptyCells({ cells }: CsvRow): number {
  return cells.filter((cell) => cell.trim() !== '').length;
}

/**
 * Whether a row is a title above the header. `width` is the table's number of columns. A title has at least one empty
 * cell. It must also be at least half empty, start like `Report:` or `# Report`, or have an empty row below it.
 */
function isTitle(row: CsvRow, nextRow: CsvRow | undefined, width: number): boolean {
  const nonEmptyCount = countNonEmptyCells(row);
  if (nonEmptyCount >= width) return false;
  if (nonEmptyCount === 0 || /^#\s|:$/.test(row.cells[0] ?? '')) return true;
  // This is a header whose first column has no name, as in the export of a data frame with an index column.
  if (row.cells.length === width && row.cells[0] === '' && nonEmptyCount === width - 1) return false;
  return nonEmptyCount * 2 <= width || nextRow?.cells.length === 0;
}

/** Returns the start of a warning about skipped rows, such as `3: "Report" and 2 more rows are`. */
function describeRows(rows: readonly CsvRow[]): string {
  const [{ line, cells } = { line: 1, cells: [] }] = rows;
  return `${line}: ${quote(cells.find(Boolean) ?? '')}${rows.length > 1 ? ` and ${rows.length - 1} more rows are` : ' is'}`;
}

/** Counts the rows of notes below a table of several columns. Notes follow an empty row, and have one cell each. */
function countNoteRows(rows: readonly CsvRow[], width: number): number {
  const lastWideIndex = rows.findLastIndex((row) => countNonEmptyCells(row) > 1);
  const hasGap = rows[lastWideIndex + 1]?.cells.length === 0;
  return width > 1 && lastWideIndex >= 0 && hasGap ? rows.length - lastWideIndex - 1 : 0;
}

/** Whether the last row's cell in the column `index` is the sum of the cells above it. */
function endsWithSum(rows: readonly CsvRow[], index: number): boolean {
  const texts = rows.map(({ cells }) => cells[index]?.trim() || '0');
  return listPossibleDecimalMarks(texts).some((mark) => {
    const numbers = texts.map((text) => Number(String(parseLocalizedNumber(text, mark))));
    const last = numbers.pop() ?? 0;
    return last !== 0 && Math.abs(numbers.reduce((sum, number) => sum + number, 0) - last) < SUM_TOLERANCE;
  });
}

/**
 * Whether the last row holds totals. Its first non-empty cell must be a label such as "Total". That word can also be
 * data, so the row must also have fewer non-empty cells than both `width` and the row above, follow a row whose first
 * cell is an integer such as an id, or hold the sum of a column.
 */
function endsWithTotalRow(rows: readonly CsvRow[], width: number): boolean {
  const [rowAbove, row] = rows.slice(-2);
  if (!rowAbove || !row || !TOTAL_LABEL.test(row.cells.find(Boolean) ?? '')) return false;
  if (countNonEmptyCells(row) < Math.min(width, countNonEmptyCells(rowAbove)) || /^\d+$/.test(rowAbove.cells[0] ?? ''))
    return true;
  return row.cells.some((_, index) => endsWithSum(rows, index));
}

function readColumnNames(header: CsvRow, rows: readonly CsvRow[], context: ParseContext): string[] {
  const headerTexts = header.cells.map((cell) => cell.trim());
  const dataCell = headerTexts.find(
    (headerText, index) => DATA_CELL.test(headerText) || (index === 0 && /^\d+$/.test(headerText)),
  );
  if (dataCell !== undefined) {
    const hint = 'Start with a row that names the columns. If there is only one column, add a first line sep=; too.';
    throw createFormatError(
      context,
      header.line,
      `${quote(dataCell)} looks like data, not like the name of a column.`,
      hint,
    );
  }
  const longRow = rows.find(({ cells }) => cells.length > headerTexts.length);
  if (longRow) {
    const cause = `the row has ${longRow.cells.length} cells, but the header names ${headerTexts.length} columns.`;
    throw createFormatError(
      context,
      longRow.line,
      cause,
      'Put quotes around a cell that holds the separator, or name the column.',
    );
  }
  const names = headerTexts.map(
    (headerText, index) => headerText || (rows.some(({ cells }) => cells[index]) ? `column${index + 1}` : ''),
  );
  const seenNames = new Set<string>();
  for (const name of names.filter(Boolean)) {
    if (seenNames.has(name))
      throw createFormatError(context, header.line, `two columns are named ${quote(name)}.`, 'Rename one.');
    seenNames.add(name);
  }
  return names;
}

/** Finds the table among the rows. It warns about every row with content that it leaves out. */
export function findTable(allRows: readonly CsvRow[], context: ParseContext): CsvTable {
  const hasContent = ({ cells }: CsvRow): boolean => cells.length > 0;
  const width = Math.max(0, ...allRows.filter(hasContent).slice(0, SAMPLE_ROWS).map(countNonEmptyCells));
  const headerIndex = allRows.findIndex((row, index) => hasContent(row) && !isTitle(row, allRows[index + 1], width));
  const header = allRows[headerIndex];
  if (!header) return { names: [], rows: [] };
  const belowHeader = allRows.slice(headerIndex + 1);
  const notesIndex = belowHeader.length - countNoteRows(belowHeader, width);
  // Files that were joined end to end repeat the header.
  const isHeader = ({ cells }: CsvRow): boolean => width > 1 && isEqual(cells, header.cells);
  const rows = belowHeader.slice(0, notesIndex).filter((row) => hasContent(row) && !isHeader(row));
  const totalRows = endsWithTotalRow(rows, width) ? rows.splice(-1) : [];
  const names = readColumnNames(header, rows, context);
  const warnIfAny = (skipped: readonly CsvRow[], kind: string, hint = ''): void => {
    if (skipped.length > 0)
      context.warn(`${context.label}:${describeRows(skipped)} taken for ${kind}, and left out.${hint && ` ${hint}`}`);
  };
  const titleHint = 'If it is the header, name every column, or put sep=; above a single column.';
  warnIfAny(allRows.slice(0, headerIndex).filter(hasContent), 'a title', titleHint);
  warnIfAny(belowHeader.filter(isHeader), 'a repeated header');
  warnIfAny(totalRows, 'a total');
  warnIfAny(belowHeader.slice(notesIndex).filter(hasContent), 'a note', 'If it is data, remove the empty row above.');
  const { idField } = context;
  const idColumnName = names.includes(idField)
    ? idField
    : names.find((name) => name.toLowerCase() === idField.toLowerCase());
  return { names, idColumnName, rows };
}
