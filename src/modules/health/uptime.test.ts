import { expect, test } from 'vitest';
import { describeUptime } from './uptime.js';

test('counts days, hours and minutes', () => {
  expect(describeUptime(59_999)).toBe('0 days, 0 hours, 0 minutes');
  expect(describeUptime(((2 * 24 + 5) * 60 + 30) * 60_000)).toBe('2 days, 5 hours, 30 minutes');
});
