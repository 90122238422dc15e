import { STATUS_CODES } from 'node:http';
import { Catch } from '@nestjs/common';
import type { Request } from 'express';
import { Problem } from '../../core/errors.js';
import { parsePointer } from '../../core/json/pointer.js';
import { buildObject, type Json, type JsonObject } from '../../core/json/value.js';
import type { SchemaViolation } from '../../data/schema-checks.js';
import { ProblemFilter } from '../../http/reply/problem.filter.js';
import { Content, Reply } from '../../http/reply/reply.js';
import { getUrlPath } from '../../http/url.js';
import { renderEnvelope, type Placeholder } from '../../settings/envelopes.js';
import { getDialect } from '../../settings/settings.js';
import { getRequestShape } from './request-shape.js';

/** The key of a violation that concerns the item as a whole. Django REST framework uses this name. */
const WHOLE_ITEM_KEY = 'non_field_errors';

/** Groups the messages by field name. A nested field has a dotted name, such as `address.city`. */
function groupByField(violations: readonly SchemaViolation[]): JsonObject {
  const messagesByField = new Map<string, string[]>();
  for (const { path, message } of violations) {
    const field = parsePointer(path).join('.');
    const key = field || WHOLE_ITEM_KEY;
    messagesByField.set(key, [...(messagesByField.get(key) ?? []), `${field || 'The item'} ${message}.`]);
  }
  return buildObject([...messagesByField]);
}

/** Formats the errors of the REST API as the settings `Api.Envelope` and `Api.InvalidItemStatus` say. */
@Catch()
export class ErrorEnvelopeFilter extends ProblemFilter {
  protected override buildReply(problem: Problem, req: Request): Reply {
    const { envelopes, invalidItemStatus } = getRequestShape(req, getDialect(this.settings));
    const { code, message, hint, headers, members } = problem;
    const isInvalidItem = code === 'schema_violation';
    const status = (isInvalidItem && invalidItemStatus) || problem.status;
    const envelope = (isInvalidItem ? envelopes.InvalidItem : undefined) ?? envelopes.Error;
    if (envelope === undefined) {
      const hasCustomStatus = status !== problem.status;
      return super.buildReply(
        hasCustomStatus ? new Problem(code, message, { status, hint, headers, members }) : problem,
        req,
      );
    }
    const violations = isInvalidItem ? (members.errors as SchemaViolation[]) : [];
    const values: Record<Placeholder<'Error'>, Json> = {
      $status: status,
      $title: STATUS_CODES[status] ?? 'Error',
      $detail: message,
      $code: code,
      $hint: hint ?? null,
      $path: getUrlPath(req.originalUrl),
      $timestamp: new Date().toISOString(),
      $errors: violations,
      $fieldErrors: groupByField(violations),
    };
    return new Reply(status, new Content(renderEnvelope(envelope, values), 'error'), { ...headers });
  }
}
