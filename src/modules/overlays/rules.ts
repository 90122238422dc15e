import { hash } from 'node:crypto';
import { getErrorMessage, Problem } from '../../core/errors.js';
import { getValueAt } from '../../core/json/paths.js';
import { asText } from '../../core/json/stringify.js';
import { getField, isArray, type Json } from '../../core/json/value.js';
import { scalarToText } from '../../core/query/text.js';
import { compileCondition } from '../../core/query/condition.js';
import { compileJsonPath } from './json-path.js';

/** Decides whether an overlay patch applies to a context, which is the JSON that a client posts. */
type Rule = (context: Json) => boolean;

function compileValueSelector(args: Json): (context: Json) => Json[] {
  const select = compileJsonPath(getField(args, 'jsonPath'), "The rule's jsonPath");
  return (context) => select(context).map((path) => getValueAt(context, path)!);
}

function compileValueMatcher(args: Json): (value: Json) => boolean {
  const pattern = getField(args, 'matches');
  try {
    if (typeof pattern !== 'string') throw new Error('it must be text');
    const regex = new RegExp(pattern);
    return (value) => {
      const text = scalarToText(value);
      return text !== undefined && regex.test(text);
    };
  } catch (error) {
    throw new Problem('invalid_body', `The rule's matches is no regular expression: ${getErrorMessage(error)}.`);
  }
}

/** Hashes a value to a number from 0 up to, but not including, 100. The ids 1 and "1" get the same number. */
function hashToPercent(value: Json): number {
  return (100 * hash('sha256', asText(value), 'buffer').readUInt32BE()) / 2 ** 32;
}

const RULE_COMPILERS = new Map<Json | undefined, (args: Json, regexMs: number) => Rule>(
  Object.entries({
    AlwaysOnRule: () => () => true,
    AlwaysOffRule: () => () => false,
    StringMatchesRule(args: Json): Rule {
      const select = compileValueSelector(args);
      const matches = compileValueMatcher(args);
      return (context) => {
        const selected = select(context);
        return selected.length > 0 && selected.every(matches);
      };
    },
    ArrayContainsRule(args: Json): Rule {
      const select = compileValueSelector(args);
      const matches = compileValueMatcher(args);
      return (context) => select(context).some((value) => (isArray(value) ? value.some(matches) : matches(value)));
    },
    WhereRule: (args: Json, regexMs: number) => compileCondition(getField(args, 'where') ?? null, regexMs),
    PercentageRule(args: Json): Rule {
      const select = compileValueSelector(args);
      const percent = getField(args, 'percent');
      if (typeof percent !== 'number' || percent < 0 || percent > 100)
        throw new Problem('invalid_body', "The rule's percent must be a number from 0 to 100.");
      return (context) => {
        const [value] = select(context);
        return value !== undefined && hashToPercent(value) < percent;
      };
    },
  }),
);

/**
 * Compiles a patch's `rule`, which has a `name` and `arguments`. A null rule always matches. `regexMs` is the time
 * limit for a regular expression in a `WhereRule`.
 */
export function compileRule(rule: Json, regexMs: number): Rule {
  const compile = RULE_COMPILERS.get(rule === null ? 'AlwaysOnRule' : getField(rule, 'name'));
  if (compile) return compile(getField(rule, 'arguments') ?? {}, regexMs);
  throw new Problem(
    'invalid_body',
    `A rule needs a name, one of ${([...RULE_COMPILERS.keys()] as string[]).join(', ')}.`,
  );
}
