import { Problem, quote } from '../../../core/errors.js';
import { parseJson } from '../../../core/json/parse.js';
import type { Json } from '../../../core/json/value.js';
import { createFormatError, type ParseContext } from '../format-parser.js';
import { type DecimalMark, listFittingMarks, parseLocalNumber } from './numbers.js';
import type { CsvTable } from './table.js';

/** Converts the text of a cell that is not empty. */
export type CellConverter = (cell: string) => Json;

/** Excel's way to keep a cell as text, as in `="01067"`. */
const TEXT_FORMULA = /^="((?:[^"]|"")*)"$/;
/** The apostrophe that our CSV export, like others, puts before text that a spreadsheet would run as a formula. */
const FORMULA_GUARD = /^'(?=[\t\n]|\s*[=+\-@＝＋－＠])/;
const BOOLEAN = /^(?:true|false)$/i;

function toText(cell: string): string {
  return TEXT_FORMULA.exec(cell)?.[1]?.replaceAll('""', '"') ?? cell.replace(FORMULA_GUARD, '');
}

/** Our CSV export writes an array, or an empty object, as JSON text. Returns undefined for any other text. */
function parseJsonCell(cell: string, { maxDepth }: ParseContext): Json | undefined {
  try {
    return /^[[{]/.test(cell) ? parseJson(cell, { subject: 'cell', maxDepth }) : undefined;
  } catch (error) {
    if (error instanceof Problem) return undefined;
    throw error;
  }
}

/**
 * Chooses one type for each column: boolean, number, JSON or text. A column in which the decimal mark is unclear, as in
 * `1,234`, follows the other columns of the file.
 */
export function chooseConverters({ names, rows }: CsvTable, separator: string, context: ParseContext): CellConverter[] {
  const columns = names.map((name, index) => {
    const texts = rows.map(({ cells }) => cells[index]?.trim() ?? '').filter(Boolean);
    return { name, index, texts, marks: listFittingMarks(texts) };
  });
  const certainMarks = new Set(columns.flatMap(({ marks }) => (marks.length === 1 ? marks : [])));

  function chooseUnclearMark({ name, index, texts }: (typeof columns)[number]): DecimalMark {
    const unclearText = texts.find((text) => /[.,]/.test(text));
    const [fileMark] = certainMarks;
    if (fileMark && certainMarks.size === 1) return fileMark;
    // A spreadsheet that separates cells with commas writes a decimal point.
    if (unclearText === undefined || (separator !== ';' && !texts.some((text) => text.includes(',')))) return '.';
    const line = rows.find(({ cells }) => cells[index]?.trim() === unclearText)?.line;
    const cause = `${quote(unclearText)} in the column ${quote(name)} could have decimals or a thousands separator.`;
    throw createFormatError(
      context,
      line,
      cause,
      'Save it without thousands separators, or with two or four decimals.',
    );
  }

  /** One cell such as "n/a", or a row of units, makes a whole column text, which would be easy to miss. */
  function warnIfMostlyNumbers({ name, index, texts }: (typeof columns)[number]): void {
    const oddTexts = texts.filter((text) => !/^[-+]?[\d.,]+$/.test(text));
    if (oddTexts.length === 0 || oddTexts.length * 2 >= texts.length) return;
    const line = rows.find(({ cells }) => cells[index]?.trim() === oddTexts[0])?.line;
    context.warn(
      `${context.label}:${line}: ${quote(oddTexts[0] ?? '')} is not a number, so the whole column ${quote(name)} is text.`,
    );
  }

  return columns.map((column): CellConverter => {
    const { texts, marks } = column;
    if (texts.every((text) => BOOLEAN.test(text))) return (cell) => cell.trim().toLowerCase() === 'true';
    if (texts.every((text) => parseJsonCell(text, context) !== undefined))
      return (cell) => parseJsonCell(cell.trim(), context) ?? null;
    if (marks.length === 0) warnIfMostlyNumbers(column);
    const mark = marks.length > 1 ? chooseUnclearMark(column) : marks[0];
    // Beside decimal points, a cell such as "1,2" in a comma-separated file is a list.
    const isList = mark === ',' && separator === ',' && certainMarks.has('.');
    return mark === undefined || isList ? toText : (cell) => parseLocalNumber(cell.trim(), mark);
  });
}
