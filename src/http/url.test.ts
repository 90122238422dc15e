import { expect, test } from 'vitest';
import { findQueryParameter, getQueryString } from './url.js';

test.each([
  ['/ws?access_token=a&access_token=b', 'a'],
  ['/ws?access%5Ftoken=a', 'a'],
  ['/ws?other=access_token', undefined],
  ['/ws?other=%', undefined],
])('access_token in %s is %s', (url, value) => {
  expect(findQueryParameter(getQueryString(url), 'access_token')?.value).toBe(value);
});
