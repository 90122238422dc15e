// Wraps every response in an envelope, with paging that is read from the original URL and the total.
const querystring = require('node:querystring');
const jsonServer = require('json-server');

const server = jsonServer.create();
const router = jsonServer.router('db.json');

router.render = (req, res) => {
  const total = res.get('X-Total-Count');
  const query = req.method === 'GET' ? querystring.parse(req._parsedOriginalUrl.query) : {};
  res.jsonp({
    ok: res.statusCode < 400,
    data: res.locals.data,
    seen: [req.url, req.path, req.originalUrl, req.baseUrl, req._parsedUrl.pathname, req.params],
    route: res.statusCode < 400 && req.route.path,
    methods: [req.method, req.originalMethod],
    paging: total && { total, value: total.value(), pages: Math.ceil(total / query._limit), text: `${total}` },
  });
};

server.use(jsonServer.defaults({ logger: false }));
server.use(jsonServer.rewriter({ '/latest': '/posts?_sort=id&_order=desc&_limit=1' }));
server.use('/v1', router);
server.use(router);
server.listen(process.env.PORT, '127.0.0.1');
