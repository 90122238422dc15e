import { Problem } from '../errors.js';
import { stringify } from './stringify.js';
import { getChildValues, isArray, isContainer, type Json } from './value.js';

export function createTooDeepError(subject: string, maxDepth: number): Problem {
  return new Problem('too_deep', `${subject} is nested more than ${maxDepth} levels deep.`, {
    hint: 'The setting Limits.Depth raises the limit.',
  });
}

export function isDeeperThan(value: Json, levels: number): boolean {
  return isContainer(value) && (levels === 0 || getChildValues(value).some((child) => isDeeperThan(child, levels - 1)));
}

/** Returns an upper bound on the bytes that a value takes in a file when it is nested `depth` levels deep. */
export function estimatePrintedSize(value: Json, indentWidth: number, depth: number): number {
  const lineOverhead = depth * indentWidth + ',\r\n'.length;
  if (!isContainer(value)) return lineOverhead + Buffer.byteLength(stringify(value));
  let size = 2 * (lineOverhead + 1);
  if (!isArray(value)) size += Buffer.byteLength(JSON.stringify(Object.keys(value).join('"": '))) + ': '.length;
  for (const child of getChildValues(value)) size += estimatePrintedSize(child, indentWidth, depth + 1);
  return size;
}
