// Runs the relay server and prints the records that it gets. See docs/live-tail.md.
// Give a service the url http://127.0.0.1:4400/config and the first token, and switch its tail with the second:
//
//   export RELAY_TOKEN=for-services RELAY_ADMIN_TOKEN=for-operators
//   node examples/relay/main.js &
//   curl -X PUT -H "Authorization: Bearer $RELAY_ADMIN_TOKEN" http://127.0.0.1:4400/config \
//     -d '{ "enabled": true, "rules": [{ "match": {}, "level": "debug" }] }'
import { startRelay } from './server.js';

const { RELAY_TOKEN: token, RELAY_ADMIN_TOKEN: adminToken, PORT = '4400' } = process.env;
if (!token || !adminToken) throw new Error('Set RELAY_TOKEN and RELAY_ADMIN_TOKEN.');

const { port } = await startRelay({ token, adminToken, port: Number(PORT), onLine: (line) => console.log(line) });
console.error(`The config is at http://127.0.0.1:${port}/config`);
