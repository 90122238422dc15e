import { quote } from '../../../core/errors.js';
import { tryParseJson } from '../../../core/json/parse.js';
import type { Json } from '../../../core/json/value.js';
import { createFormatError, type ParseContext } from '../format-parser.js';
import { type DecimalMark, listPossibleDecimalMarks, parseLocalizedNumber } from './numbers.js';
import type { CsvTable } from './table.js';

/** Converts the text of a cell that is not empty. */
export type CellConverter = (cell: string) => Json;

interface Column {
  readonly name: string;
  readonly index: number;
  /** The cells that are not empty. */
  readonly texts: readonly string[];
  /** The decimal marks (`.` or `,`) with which every cell parses as a number. Empty if the column is not numeric. */
  readonly decimalMarks: readonly DecimalMark[];
}

/** Excel's way to keep a cell as text, as in `="01067"`. */
const TEXT_FORMULA = /^="((?:[^"]|"")*)"$/;
/** The apostrophe that our CSV export, like others, puts before text that a spreadsheet would run as a formula. */
const FORMULA_ESCAPE = /^'(?=[\t\n]|\s*[=+\-@＝＋－＠])/;
const BOOLEAN = /^(?:true|false)$/i;

function toText(cell: string): string {
  return TEXT_FORMULA.exec(cell)?.[1]?.replaceAll('""', '"') ?? cell.replace(FORMULA_ESCAPE, '');
}

/**
 * Parses a cell that holds a JSON array or object, and returns undefined for any other cell. Our CSV export writes
 * arrays and empty objects in that form.
 */
function parseJsonCell(cell: string, { maxDepth }: ParseContext): Json | undefined {
  return /^[[{]/.test(cell) ? tryParseJson(cell, maxDepth) : undefined;
}

/**
 * Chooses one type for each column: boolean, number, JSON or text. If a column's decimal mark is ambiguous, as in
 * `1,234`, the mark of the file's other columns is used.
 */
export function chooseConverters(
  { names, idColumnName, rows }: CsvTable,
  separator: string,
  context: ParseContext,
): CellConverter[] {
  const columns = names.map((name, index): Column => {
    const texts = rows.map(({ cells }) => cells[index]?.trim() ?? '').filter(Boolean);
    // Ids with a point or a comma stay text, because the ids 1.10 and 1.1 would be the same number.
    const isTextId = name === idColumnName && texts.some((text) => /[.,]/.test(text));
    return { name, index, texts, decimalMarks: isTextId ? [] : listPossibleDecimalMarks(texts) };
  });
  const unambiguousMarks = new Set(
    columns.flatMap(({ decimalMarks }) => (decimalMarks.length === 1 ? decimalMarks : [])),
  );
  const findLine = ({ index }: Column, text: string): number | undefined =>
    rows.find(({ cells }) => cells[index]?.trim() === text)?.line;
  const warnAt = (column: Column, text: string, message: string): void =>
    context.warn(`${context.label}:${findLine(column, text)}: ${quote(text)} ${message}`);

  function resolveAmbiguousMark(column: Column): DecimalMark {
    const { name, texts } = column;
    const ambiguousText = texts.find((text) => /[.,]/.test(text));
    if (ambiguousText === undefined) return '.';
    const [fileMark] = unambiguousMarks;
    if (fileMark && unambiguousMarks.size === 1) {
      if (!ambiguousText.includes(fileMark))
        warnAt(column, ambiguousText, `in the column ${quote(name)} is read as thousands, to fit the other columns.`);
      return fileMark;
    }
    // Spreadsheets that write decimal commas separate cells with semicolons. With any other separator, the point in a
    // cell such as `1.234` is therefore taken as a decimal point.
    if (separator !== ';' && !texts.some((text) => text.includes(','))) return '.';
    throw createFormatError(
      context,
      findLine(column, ambiguousText),
      `${quote(ambiguousText)} in the column ${quote(name)} could have decimals or a thousands separator.`,
      'Save it without thousands separators, or with two or four decimals.',
    );
  }

  /** Warns if a few cells, such as "n/a" or a unit, turn a column of numbers into text, which is easy to miss. */
  function warnIfMostlyNumbers(column: Column): void {
    const nonNumericTexts = column.texts.filter((text) => !/^[-+]?[\d.,]+$/.test(text));
    const [nonNumericText] = nonNumericTexts;
    if (nonNumericText !== undefined && nonNumericTexts.length * 2 < column.texts.length)
      warnAt(column, nonNumericText, `is not a number, so the whole column ${quote(column.name)} is text.`);
  }

  /** Warns if a column has cells such as 1.10 and 1.1, which are equal as numbers but differ as version numbers. */
  function warnIfTrailingZeroMatters(column: Column): void {
    const texts = new Set(column.texts);
    const text = column.texts.find((each) => /[.,]\d+0$/.test(each) && texts.has(each.slice(0, -1)));
    if (text !== undefined)
      warnAt(column, text, `and ${quote(text.slice(0, -1))} are one number. To keep both, write ="${text}".`);
  }

  return columns.map((column): CellConverter => {
    const { texts, decimalMarks } = column;
    if (texts.every((text) => BOOLEAN.test(text))) return (cell) => cell.trim().toLowerCase() === 'true';
    if (texts.every((text) => parseJsonCell(text, context) !== undefined))
      return (cell) => parseJsonCell(cell.trim(), context) ?? null;
    if (decimalMarks.length === 0) warnIfMostlyNumbers(column);
    const mark = decimalMarks.length > 1 ? resolveAmbiguousMark(column) : decimalMarks[0];
    // If another column of a comma-separated file has decimal points, a cell such as "1,2" is a list and stays text.
    const isList = mark === ',' && separator === ',' && unambiguousMarks.has('.');
    if (mark === undefined || isList) return toText;
    warnIfTrailingZeroMatters(column);
    return (cell) => parseLocalizedNumber(cell.trim(), mark);
  });
}
