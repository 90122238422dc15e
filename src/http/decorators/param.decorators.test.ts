import { Body, Param, Query } from '@nestjs/common';
import { expect, test } from 'vitest';
import { createRequestDecorator, CurrentCaller, JsonBody, rejectUnsupportedDecorators } from './param.decorators.js';

function createController(...decorators: ParameterDecorator[]) {
  class NotesController {
    add() {}
  }
  decorators.forEach((decorate, index) => decorate(NotesController.prototype, 'add', index));
  return NotesController;
}

test.each([
  [Body(), 'NotesController.add must use @JsonBody() instead of @Body().'],
  [Query('page'), 'NotesController.add must use @QueryParams() instead of @Query().'],
])('a decorator whose value would be empty is an error that names its replacement (%#)', (decorator, message) => {
  expect(() => rejectUnsupportedDecorators(createController(Param('id'), decorator))).toThrow(message);
});

test('custom decorators pass, although their random keys may start with a digit', () => {
  const decorators = Array.from({ length: 200 }, () => createRequestDecorator(() => 1)());
  expect(() => rejectUnsupportedDecorators(createController(CurrentCaller(), JsonBody(), ...decorators))).not.toThrow();
});
