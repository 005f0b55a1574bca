import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { connect } from 'node:net';
import { join } from 'node:path';
import { bundleForBrowser } from '../../support/bundle.js';
import { temporaryFolder } from '../../support/temporary-folder.js';

const POLICY = "default-src 'self'; connect-src 'self' ws://127.0.0.1:*; img-src data:";
const TYPES = { js: 'text/javascript', html: 'text/html' };

/**
 * A site that holds the bundles and the two files of the cluster in `dir`, under a policy that
 * allows no eval. More can be put in `files`.
 */
export async function serveSite(dir) {
  const files = new Map([
    ['/index.html', '<!doctype html><link rel="icon" href="data:,"><title>A page</title>'],
    ['/veridur.js', (await bundleForBrowser("export * from 'veridur'")).code],
    ['/verify.js', (await bundleForBrowser("export * from 'veridur/verify'")).code],
    ...['cluster.json', 'client.key'].map((name) => [`/${name}`, readFileSync(join(dir, name))]),
  ]);
  function answer({ url }, response) {
    const type = `${TYPES[url.split('.').at(-1)] ?? 'text/plain'}; charset=utf-8`;
    const headers = { 'content-type': type, 'content-security-policy': POLICY };
    response.writeHead(files.has(url) ? 200 : 404, headers).end(files.get(url));
  }
  const servers = [];
  async function listen(server) {
    servers.push(server);
    await once(server.listen(0, '127.0.0.1'), 'listening');
    return `127.0.0.1:${server.address().port}`;
  }

  return {
    files,
    origin: `http://${await listen(createServer(answer))}`,
    /** The same site over TLS, as a proxy that passes on `/nodes/NAME/` and `/nodes/NAME/1`. Resolves to its host. */
    serveBehindProxy(portsByName) {
      const proxy = createSecureServer(selfSigned(), answer);
      return listen(proxy.on('upgrade', (request, socket) => passOn(request, socket, portsByName)));
    },
    close: () => servers.forEach((server) => server.close().closeAllConnections()),
  };
}

function passOn({ url, headers }, socket, portsByName) {
  const port = portsByName.get(/^\/nodes\/(\w+(?:\/\d+)?)\/?$/.exec(url)?.[1]);
  if (port === undefined) return socket.destroy();
  const node = connect(port, '127.0.0.1');
  const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}\r\n`);
  node.write(`GET ${url} HTTP/1.1\r\n${lines.join('')}\r\n`);
  socket.on('error', () => node.destroy()).pipe(node);
  node.on('error', () => socket.destroy()).pipe(socket);
}

function selfSigned() {
  const cwd = temporaryFolder();
  const args = 'req -x509 -newkey rsa:2048 -nodes -subj /CN=proxy -keyout key -out cert'.split(' ');
  execFileSync('openssl', args, { cwd, stdio: 'ignore' });
  return { key: readFileSync(join(cwd, 'key')), cert: readFileSync(join(cwd, 'cert')) };
}
