import { distance } from 'fastest-levenshtein';
import { quote } from './errors.js';

const MAX_NAME_LENGTH = 100;

/** Returns the candidate that needs the fewest single-character `edits` to become `name`, ignoring case. */
export function findClosestName(
  name: string,
  candidates: Iterable<string>,
): { name: string; edits: number } | undefined {
  const normalizedName = name.slice(0, MAX_NAME_LENGTH).toLowerCase();
  let best: { name: string; edits: number } | undefined;
  for (const candidate of candidates) {
    const edits = distance(normalizedName, candidate.slice(0, MAX_NAME_LENGTH).toLowerCase());
    if (!best || edits < best.edits) best = { name: candidate, edits };
  }
  return best;
}

/** Returns a hint that names the closest candidate, if the difference is small enough to be a typo. */
export function didYouMean(name: string, candidates: Iterable<string>): string | undefined {
  const best = findClosestName(name, candidates);
  const isTypo = best && best.edits <= Math.max(2, name.length / 3) && best.edits < name.length;
  return isTypo ? `Did you mean ${quote(best.name)}?` : undefined;
}
