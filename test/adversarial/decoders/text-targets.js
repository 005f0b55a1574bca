// Files, arguments and values that people write.

import assert from 'node:assert/strict';
import { parseHeader } from '../../../dist/client/cli/input/columns.js';
import { parseDurationMs } from '../../../dist/client/cli/options.js';
import { parseScript } from '../../../dist/client/cli/tx/script.js';
import { parseStep } from '../../../dist/client/cli/tx/step.js';
import { cursorAt, heightOfCursor } from '../../../dist/client/cursor.js';
import { decodeKey, decodeValue } from '../../../dist/client/encoding.js';
import { formatAddress, parseAddress } from '../../../dist/client/protocol/address.js';
import { parseCluster } from '../../../dist/client/protocol/cluster.js';
import { invalidInput } from '../../../dist/client/protocol/errors.js';
import {
  formatPrivateKey,
  parsePrivateKey,
  parsePublicKey,
} from '../../../dist/client/protocol/keys.js';
import { toByteString, toHex } from '../../../dist/crypto/bytes.js';
import { parseLogRecord } from '../../../dist/scripts/monitoring/log-record.js';
import { client, cluster } from '../../node/fixtures.js';
import { assertSame, encodesAgain, isInvalidInput } from './expectations.js';

const textOf = (bytes) => Buffer.from(bytes).toString();
const fromText = (format) => encodesAgain((result) => Buffer.from(format(result)));
const isLossless = (text, { bytes }) => assertSame(Buffer.from(text), bytes);

function clusterFileOf({ members }) {
  return JSON.stringify({
    format: 1,
    members: members.map(({ name, key, address }) => ({
      name,
      key: toHex(key),
      address: formatAddress(address),
    })),
    admins: [toHex(client.publicKey)],
    threshold: 1,
    clients: [],
  });
}

function lineOf({ verb, key, prefix, value, transfer: { from, to, amount, id } = {} }) {
  const operands = [key ?? prefix, value, from, to, amount, id].filter(
    (operand) => operand !== undefined,
  );
  return [verb, ...operands.map((operand) => JSON.stringify(operand))].join(' ');
}

export const textTargets = [
  {
    name: "a line of a node's log",
    covers: [parseLogRecord],
    samples: [
      JSON.stringify({
        level: 'info',
        time: 'now',
        node: 'node0',
        event: 'stopped',
        message: 'stopped',
      }),
    ],
    open(bytes) {
      const record = parseLogRecord(textOf(bytes));
      if (record === undefined) throw invalidInput('not a record');
      return record;
    },
    isUnweighed: true,
    check: ({ message }) => assert.equal(typeof message, 'string'),
  },
  {
    name: 'a duration',
    covers: [parseDurationMs],
    samples: ['10m', '1.5d'],
    open(bytes) {
      const milliseconds = parseDurationMs(textOf(bytes));
      if (Number.isNaN(milliseconds)) throw invalidInput('not a duration');
      return milliseconds;
    },
    isUnweighed: true,
    check: (milliseconds, { bytes }) => assert.ok(milliseconds >= parseFloat(textOf(bytes))),
  },
  {
    name: 'a cluster file',
    covers: [parseCluster],
    samples: [clusterFileOf({ members: cluster.members.slice(0, 2) })],
    open: (bytes) => parseCluster(textOf(bytes), 'cluster.json'),
    check: ({ members }, { open }) =>
      assertSame(open(Buffer.from(clusterFileOf({ members }))).members, members),
  },
  {
    name: 'a private key',
    covers: [parsePrivateKey],
    samples: [formatPrivateKey(new Uint8Array(32).fill(9))],
    open: (bytes) => parsePrivateKey(textOf(bytes), 'my.key'),
    check: fromText(formatPrivateKey),
  },
  {
    name: 'a public key',
    covers: [parsePublicKey],
    samples: [toHex(client.publicKey)],
    open: (bytes) => parsePublicKey(textOf(bytes), 'the key'),
    check: (key, { bytes }) => assert.equal(toHex(key), textOf(bytes).toLowerCase()),
  },
  {
    name: 'an address',
    covers: [parseAddress],
    samples: ['127.0.0.1:7400', '[::1]:7400', 'node-1.example:80'],
    open: (bytes) => parseAddress(textOf(bytes)),
    check: fromText(formatAddress),
  },
  {
    name: 'a cursor',
    covers: [heightOfCursor],
    samples: [cursorAt(0), cursorAt(10 ** 15 - 1)],
    open: (bytes) => heightOfCursor(textOf(bytes)),
    check: fromText(cursorAt),
  },
  {
    name: 'a transaction script',
    covers: [parseScript, parseStep],
    samples: [
      'get a\n# note\nput "a b" "\\u00e9\\n"\r\nexpect k é\nscan pre\ndel a\ntransfer a b 1.5 t',
    ],
    open: (bytes) => parseScript(Buffer.from(bytes), 'script', { encoding: 'utf-8' }).map(lineOf),
    check: fromText((lines) => lines.join('\n')),
  },
  {
    name: "a table's first row",
    covers: [parseHeader],
    samples: ['id, name,née,a;b', ',a', 'a,b,ab'],
    open: (bytes) => parseHeader(textOf(bytes).split(',')),
    check: fromText((names) => names.join(',')),
  },
  ...[
    ['a key as text', decodeKey, (raw) => decodeKey(`\x01${raw}`, 'utf8')],
    ['a value as text', decodeValue, (raw) => decodeValue(raw, 'utf8', '\x01key')],
  ].map(([name, decoder, decode]) => ({
    name,
    covers: [decoder],
    samples: ['\ufeffplain, née, 台帳, 𝄞'],
    open: (bytes) => decode(toByteString(bytes)),
    check: isLossless,
  })),
].map((target) => ({
  ...target,
  samples: target.samples.map((text) => Buffer.from(text)),
  isRejection: isInvalidInput,
}));
