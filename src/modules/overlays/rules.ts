import { hash } from 'node:crypto';
import { messageOf, Problem } from '../../core/errors.js';
import { valueAt } from '../../core/json/places.js';
import { asText } from '../../core/json/stringify.js';
import { fieldOf, isArray, type Json } from '../../core/json/value.js';
import { textOf } from '../../core/query/text.js';
import { compileCondition } from '../../core/query/condition.js';
import { selectorOf } from './json-path.js';

type Rule = (context: Json) => boolean;

function selecting(args: Json): (context: Json) => Json[] {
  const select = selectorOf(fieldOf(args, 'jsonPath'), "The rule's jsonPath");
  return (context) => select(context).map((place) => valueAt(context, place)!);
}

function matching(args: Json): (value: Json) => boolean {
  const pattern = fieldOf(args, 'matches');
  try {
    if (typeof pattern !== 'string') throw new Error('it must be text');
    const regex = new RegExp(pattern);
    return (value) => textOf(value) !== undefined && regex.test(textOf(value)!);
  } catch (error) {
    throw new Problem('invalid_body', `The rule's matches is no regular expression: ${messageOf(error)}.`);
  }
}

/** Hashes a value to a number from 0 up to, but not including, 100. The ids 1 and "1" get the same number. */
function rankOf(value: Json): number {
  return (100 * hash('sha256', asText(value), 'buffer').readUInt32BE()) / 2 ** 32;
}

const RULES = new Map<Json | undefined, (args: Json, regexMs: number) => Rule>(
  Object.entries({
    AlwaysOnRule: () => () => true,
    AlwaysOffRule: () => () => false,
    StringMatchesRule(args: Json): Rule {
      const [select, matches] = [selecting(args), matching(args)];
      return (context) => {
        const selected = select(context);
        return selected.length > 0 && selected.every(matches);
      };
    },
    ArrayContainsRule(args: Json): Rule {
      const [select, matches] = [selecting(args), matching(args)];
      return (context) => select(context).some((value) => (isArray(value) ? value.some(matches) : matches(value)));
    },
    WhereRule: (args: Json, regexMs: number) => compileCondition(fieldOf(args, 'where') ?? null, regexMs),
    PercentageRule(args: Json): Rule {
      const [select, percent] = [selecting(args), fieldOf(args, 'percent')];
      if (typeof percent !== 'number' || percent < 0 || percent > 100)
        throw new Problem('invalid_body', "The rule's percent must be a number from 0 to 100.");
      return (context) =>
        select(context)
          .slice(0, 1)
          .some((value) => rankOf(value) < percent);
    },
  }),
);

/** A null rule always matches. */
export function compileRule(rule: Json, regexMs: number): Rule {
  const compile = RULES.get(rule === null ? 'AlwaysOnRule' : fieldOf(rule, 'name'));
  if (compile) return compile(fieldOf(rule, 'arguments') ?? {}, regexMs);
  throw new Problem('invalid_body', `A rule needs a name, one of ${([...RULES.keys()] as string[]).join(', ')}.`);
}
