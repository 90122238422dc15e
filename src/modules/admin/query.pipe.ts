import type { PipeTransform } from '@nestjs/common';
import { Problem, quote } from '../../core/errors.js';
import { SANDBOX_PARAMETER } from '../../http/sandbox.js';
import type { Parameter } from '../../http/url.js';

interface ParameterRule {
  readonly pattern: RegExp;
  /** Describes a valid value, such as "a whole number", for the error message "NAME must be …". */
  readonly expected: string;
}

/** Turns the query into an object. An unknown parameter is an error, so that a misspelt one is not ignored. */
export class QueryPipe implements PipeTransform<Parameter[], Record<string, string>> {
  constructor(private readonly rules: Readonly<Record<string, ParameterRule>>) {}

  transform(query: Parameter[]): Record<string, string> {
    const parameters = query.filter(({ name }) => name !== SANDBOX_PARAMETER);
    for (const { name, value } of parameters) {
      const rule = Object.hasOwn(this.rules, name) ? this.rules[name] : undefined;
      if (!rule) {
        throw new Problem('invalid_query', `This route has no parameter ${quote(name)}.`, {
          hint: `It has ${Object.keys(this.rules).join(', ')}. Everything else goes in the body.`,
        });
      }
      if (!rule.pattern.test(value))
        throw new Problem('invalid_query', `${name} must be ${rule.expected}, not ${quote(value)}.`);
    }
    return Object.fromEntries(parameters.map(({ name, value }) => [name, value]));
  }
}
