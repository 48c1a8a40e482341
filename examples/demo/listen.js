/** Serves `app` on a free loopback port, tells orders.js the address, and stops when orders.js lets go. */
export function listen(app) {
  const server = app.listen(0, '127.0.0.1', () => process.send(`http://127.0.0.1:${server.address().port}`));
  process.on('disconnect', () => server.close());
  return server;
}
