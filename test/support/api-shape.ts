/** Settings below `Api` that rename every parameter and wrap every body. */
export const OWN_SHAPE = {
  Parameters: { Page: 'page', PageSize: 'pageSize', Sort: 'orderBy', Search: 'search', Cursor: 'after' },
  Envelope: {
    List: { data: '$items', meta: { total: '$total', next: '$nextCursor' } },
    Item: { ok: true, data: '$item' },
    Error: { message: '$detail' },
  },
};
