// Some peers listen on all interfaces whatever they are told. Loaded first, this keeps them on loopback.
const { Server } = require('node:net');

const listen = Object.getOwnPropertyDescriptor(Server.prototype, 'listen').value;

Server.prototype.listen = function (port, ...rest) {
  return listen.call(
    this,
    { port: Number(port.port ?? port), host: '127.0.0.1' },
    rest.find((each) => typeof each === 'function'),
  );
};
