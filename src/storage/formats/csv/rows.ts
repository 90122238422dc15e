import { CsvError, type Options, parse } from 'csv-parse/sync';
import { quote } from '../../../core/errors.js';
import { createFormatError, type ParseContext } from '../format-parser.js';

export interface CsvRow {
  /** The line on which the row ends. */
  readonly line: number;
  /** The cells up to the last one that is not empty. An empty row has none. */
  readonly cells: readonly string[];
}

const SEPARATORS = ['\t', ';', ',', '|'];
/** Matches a first line such as `sep=;`, which tells Excel the separator. Excel may quote or pad it when it saves. */
const SEPARATOR_LINE = /^"?sep=(.)"?[,;\t]*(?=\n|$)/i;
/** Old programs end a file with Ctrl+Z. */
const END_OF_FILE_MARK = '\x1a';
const SAMPLE_ROWS = 200;

function parseRecords(
  text: string,
  delimiter: string,
  options: Pick<Options, 'to' | 'quote'> = {},
): { line: number; cells: string[] }[] {
  const records: { line: number; cells: string[] }[] = [];
  parse(text, {
    delimiter,
    ...options,
    record_delimiter: '\n',
    relax_column_count: true,
    // Allow a quote inside an unquoted cell, as in: 5" nail.
    relax_quotes: true,
    trim: true,
    on_record: (cells: string[], { lines }) => void records.push({ line: lines, cells }),
  });
  return records;
}

/**
 * Rates a separator on the first rows. `width` is the most common number of cells among the rows that contain the
 * separator, and `rowCount` is how many rows have that width.
 */
function rateSeparator(text: string, separator: string): { separator: string; rowCount: number; width: number } {
  let widths: number[];
  try {
    widths = parseRecords(text, separator, { to: SAMPLE_ROWS }).map(({ cells }) => cells.length);
  } catch {
    // The quotes do not parse with this separator, so it is probably the wrong one, and is rated on the first line
    // alone. If a quote is really broken, `parseAllRecords` reports it later.
    widths = text
      .split('\n', SAMPLE_ROWS)
      .slice(0, 1)
      .map((line) => line.replaceAll(/"[^"]*"/g, '').split(separator).length);
  }
  const countByWidth = new Map<number, number>();
  for (const width of widths) if (width > 1) countByWidth.set(width, (countByWidth.get(width) ?? 0) + 1);
  const [width = 1, rowCount = 0] = [...countByWidth].toSorted((a, b) => b[1] - a[1] || b[0] - a[0])[0] ?? [];
  return { separator, rowCount, width };
}

/** Whether the first row has the separator outside quotes. If not, it may just be cell text, like a decimal comma. */
function splitsFirstRow(text: string, separator: string): boolean {
  return text
    .trimStart()
    .split('\n', 1)[0]!
    .replaceAll(/"[^"]*"/g, '')
    .includes(separator);
}

function detectSeparator(text: string, context: ParseContext): string {
  if (/\.tsv$/i.test(context.label) && text.includes('\t')) return '\t';
  const ratings = SEPARATORS.map((separator) => rateSeparator(text, separator))
    .filter(({ rowCount }) => rowCount > 0)
    .map((rating) => ({ ...rating, isInFirstRow: Number(splitsFirstRow(text, rating.separator)) }));
  // The separator with the highest `rowCount` wins. One that occurs in the first row gets a bonus of one row, and wins
  // a tie. The bonus is small, because that row may be a title with any punctuation.
  const [best, second] = ratings.toSorted(
    (a, b) =>
      b.rowCount + b.isInFirstRow - a.rowCount - a.isInFirstRow || b.isInFirstRow - a.isInFirstRow || b.width - a.width,
  );
  if (!best) return ',';
  const isTied =
    second?.rowCount === best.rowCount && second.width === best.width && second.isInFirstRow === best.isInFirstRow;
  // Text seldom holds a tab, so a tab wins a tie.
  if (!isTied || best.separator === '\t') return best.separator;
  throw createFormatError(
    context,
    undefined,
    `both ${quote(best.separator)} and ${quote(second.separator)} could be the separator.`,
    `Name it in a first line, such as sep=${best.separator}`,
  );
}

function parseAllRecords(text: string, separator: string, context: ParseContext): CsvRow[] {
  try {
    return parseRecords(text, separator);
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    const cause =
      error.code === 'CSV_QUOTE_NOT_CLOSED' ? 'a quote is never closed' : 'a cell goes on after its closing quote';
    // The parser notices an unclosed quote only at the end of the file, so the error's line number would mislead.
    const line = error.code === 'CSV_QUOTE_NOT_CLOSED' ? undefined : Number(error.lines);
    if (separator !== '\t') {
      const hint = 'A quoted cell ends with a quote, and a quote inside it is written twice.';
      throw createFormatError(context, line, `${cause}.`, hint);
    }
    // Databases write tab-separated text without quoting.
    context.warn(`${context.label}: ${cause}, so all quotes are read as typed.`);
    return parseRecords(text, separator, { quote: false });
  }
}

function removeEndOfFileMark(text: string): string {
  const trimmed = text.trimEnd();
  return trimmed.endsWith(END_OF_FILE_MARK) ? trimmed.slice(0, -1) : text;
}

/** Splits the text into rows. The separator comes from a `sep=` first line, or else is detected. */
export function readRows(wholeText: string, context: ParseContext): { rows: CsvRow[]; separator: string } {
  // The separator line becomes an empty row, so that line numbers stay right.
  const text = removeEndOfFileMark(wholeText.replace(SEPARATOR_LINE, ''));
  const separator = SEPARATOR_LINE.exec(wholeText)?.[1] ?? detectSeparator(text, context);
  const rows = parseAllRecords(text, separator, context).map(({ line, cells }) => ({
    line,
    cells: cells.slice(0, cells.findLastIndex((cell) => cell.trim() !== '') + 1),
  }));
  return { rows, separator };
}
