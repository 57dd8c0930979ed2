// A protocol peer for the Go test, made of libraries that are not ours. It has no behaviour of its
// own: calls and answers pass between the network and the test as lines of JSON on standard I/O.
//
//   node peer.js charger|backend|meter|inverter HOST:PORT [IDENTITY PASSWORD [SUBPROTOCOL]]
'use strict';

const readline = require('node:readline');

const [role, address, identity, password, protocol = 'ocpp1.6'] = process.argv.slice(2);
const [host, port] = address.split(':');
const strict = { protocols: [protocol], strictMode: true };

const tell = (line) => console.log(JSON.stringify(line));
const waiting = new Map();
let lastId = 0;
let peer;

// ask passes a call to the test, and resolves to its answer.
function ask(action, payload) {
  return new Promise((resolve) => {
    waiting.set(++lastId, resolve);
    tell({ id: lastId, action, payload });
  });
}

readline.createInterface({ input: process.stdin }).on('close', () => process.exit()).on('line', (line) => {
  const { id, action, payload } = JSON.parse(line);
  if (action) {
    peer.call(action, payload).then((answer) => tell({ payload: answer }), (error) => tell({ error: error.message || 'refused' }));
  } else {
    waiting.get(id)(payload);
    waiting.delete(id);
  }
});

function attach(client) {
  const { createRPCError } = require('ocpp-rpc');
  peer = client;
  client.on('strictValidationFailure', ({ method, params, result, error }) =>
    tell({ violation: `${method} ${JSON.stringify(result ?? params)}: ${error.message}` }));
  client.on('badMessage', ({ buffer, error }) => tell({ violation: `${buffer}: ${error.message}` }));
  client.handle(async ({ method, params }) => {
    const answer = await ask(method, params);
    if (!answer) throw createRPCError('NotImplemented');
    return answer;
  });
}

function serveModbus(handlers) {
  const { ServerTCP } = require('modbus-serial');
  const server = new ServerTCP(handlers, { host, port: Number(port), unitID: 1 });
  server.on('socketError', () => {}); // A reader that is killed resets its socket.
  return new Promise((resolve) => server.on('initialized', resolve));
}

const roles = {
  async charger() {
    const { RPCClient } = require('ocpp-rpc');
    const client = new RPCClient({ ...strict, endpoint: `ws://${address}`, identity, password, reconnect: false });
    attach(client);
    client.on('close', () => process.exit());
    await client.connect();
  },

  async backend() {
    const { RPCServer } = require('ocpp-rpc');
    const server = new RPCServer(strict);
    server.auth((accept, reject, handshake) =>
      handshake.identity === identity && String(handshake.password) === password ? accept() : reject(401));
    server.on('client', attach);
    await server.listen(Number(port), host);
  },

  meter() {
    const read = (first, count) => ask('read', { first, count });
    return serveModbus({
      getInputRegister: async (first) => (await read(first, 1))[0],
      getMultipleInputRegisters: (first, count, unit, done) => read(first, count).then((words) => done(null, words)),
    });
  },

  inverter() {
    // With no answer from the test, the request gets the exception "illegal data address".
    const pass = (action, request, done) => ask(action, request).then((words) => done(words ? null : { modbusErrorCode: 2 }, words));
    return serveModbus({
      getHoldingRegister: (first, unit, done) => pass('read', { first, count: 1 }, (error, words) => done(error, words?.[0])),
      getMultipleHoldingRegisters: (first, count, unit, done) => pass('read', { first, count }, done),
      setRegisterArray: (first, words, unit, done) => pass('write', { first, words }, done),
    });
  },
};

roles[role]().then(() => tell({ ready: true }), () => process.exit(1));
