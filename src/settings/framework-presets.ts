/** How all three frameworks handle writes. */
const COMMON_WRITE_SETTINGS = { NewIds: 'sequential', WritesReturnItem: true, PlainJsonPatch: true };

/** Spring Data's paging and Spring Boot's errors. A list has the fields of both `Page` and `PagedModel`. */
export const SPRING_SETTINGS = {
  Api: {
    ...COMMON_WRITE_SETTINGS,
    Parameters: { Page: 'page', PageSize: 'size', Sort: 'sort' },
    Paging: { FirstPage: 0, DefaultSize: 20 },
    SortStyle: 'suffix',
    Envelope: {
      List: {
        content: '$items',
        totalElements: '$total',
        totalPages: '$pageCount',
        number: '$page',
        size: '$pageSize',
        numberOfElements: '$count',
        first: '$isFirst',
        last: '$isLast',
        page: { size: '$pageSize', number: '$page', totalElements: '$total', totalPages: '$pageCount' },
      },
      Error: { timestamp: '$timestamp', status: '$status', error: '$title', message: '$detail', path: '$path' },
    },
    InvalidItemStatus: 400,
  },
};

/** Django REST framework with `PageNumberPagination`, `OrderingFilter` and `SearchFilter`. */
export const DJANGO_SETTINGS = {
  Api: {
    ...COMMON_WRITE_SETTINGS,
    Parameters: { Page: 'page', PageSize: 'page_size', Sort: 'ordering', Search: 'search' },
    Paging: { DefaultSize: 10, PastEndIsNotFound: true },
    Envelope: {
      List: { count: '$total', next: '$nextUrl', previous: '$previousUrl', results: '$items' },
      Error: { detail: '$detail' },
      InvalidItem: '$fieldErrors',
    },
    InvalidItemStatus: 400,
  },
};

/**
 * Laravel's API resources with `paginate()`. `per_page` and `sort` are our additions: Laravel has no such parameters.
 */
export const LARAVEL_SETTINGS = {
  Api: {
    ...COMMON_WRITE_SETTINGS,
    Parameters: { Page: 'page', PageSize: 'per_page', Sort: 'sort' },
    Paging: { DefaultSize: 15 },
    Envelope: {
      List: {
        data: '$items',
        links: { first: '$firstUrl', last: '$lastUrl', prev: '$previousUrl', next: '$nextUrl' },
        meta: {
          current_page: '$page',
          from: '$from',
          last_page: '$lastPage',
          path: '$url',
          per_page: '$pageSize',
          to: '$to',
          total: '$total',
        },
      },
      Item: { data: '$item' },
      Error: { message: '$detail' },
      InvalidItem: { message: '$detail', errors: '$fieldErrors' },
    },
  },
};
