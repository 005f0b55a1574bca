import assert from 'node:assert/strict';
import { once } from 'node:events';
import { request } from 'node:http';
import { connect } from 'node:net';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { startCli } from '../../support/cli.js';
import { until } from '../../support/until.js';

export const TOKEN = 'a-token-that-only-tests-use';

/** Resolves once the headers are in. Unlike `fetch`, it sends the path and headers as they are. */
export async function open(url, method, path, { body, headers, token = TOKEN } = {}) {
  const authorization = token === null ? {} : { authorization: `Bearer ${token}` };
  const sent = request(url, {
    method,
    path,
    headers: { ...authorization, ...headers },
    agent: false,
  });
  sent.end(body?.constructor === Object ? JSON.stringify(body) : body);
  const [reply] = await once(sent, 'response');
  // A body that is refused may be cut off.
  sent.on('error', (error) => assert.match(error.code, /EPIPE|ECONNRESET/));
  return reply;
}

/** `rows` are the reply's lines, and `json` is the first. */
export async function send(...args) {
  const reply = await open(...args);
  const body = await text(reply);
  const lines = /json/.test(reply.headers['content-type']) ? body.split('\n').slice(0, -1) : [];
  const rows = lines.map((line) => JSON.parse(line));
  return { status: reply.statusCode, headers: reply.headers, body, rows, json: rows[0] };
}

/** For what Node's client will not send. Resolves to all that comes until the connection closes. */
export function sendRaw(url, contents) {
  const { hostname, port } = new URL(url);
  const socket = connect(port, hostname);
  socket.write(contents);
  return text(socket);
}

export function assertProblem({ status, json }, expectedStatus, code, pattern = /./) {
  assert.deepEqual([status, json.code], [expectedStatus, code], json.message);
  assert.match(json.message, pattern);
}

/** The first `count` server-sent events of a reply, which it then closes. */
export async function takeEvents(reply, count) {
  const events = [];
  let event = {};
  for await (const line of createInterface({ input: reply })) {
    const [, name, value] = /^(\w+): (.*)$/.exec(line) ?? [];
    if (name !== undefined) event[name] = name === 'data' ? JSON.parse(value) : value;
    if (line !== '' || Object.keys(event).length === 0) continue;
    if (events.push(event) === count) break;
    event = {};
  }
  reply.on('error', (error) => assert.equal(error.code, 'ECONNRESET')).destroy();
  return events;
}

/** Starts `veridur gateway` on a free port, and resolves to its run, with its `url`. */
export async function startGatewayCommand(args, token = TOKEN) {
  const run = startCli(['gateway', '--port', '0', ...args], { env: { VERIDUR_TOKEN: token } });
  [, run.url] = await until(() => {
    assert.equal(run.child.exitCode, null, `the gateway ended early: ${run.stderr}`);
    return /^ready: the gateway is at (\S+);/m.exec(run.stdout);
  }, 'the gateway to be ready');
  return run;
}
